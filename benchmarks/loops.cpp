// The peer: a loop written by hand for each rule. Each writes the departure times.
// Jobs are in order of arrival, and equal keys go to the earlier job.
#include <algorithm>
#include <cstdint>
#include <functional>
#include <limits>
#include <queue>
#include <utility>
#include <vector>

namespace {
using Entry = std::pair<double, int32_t>;
using Heap = std::priority_queue<Entry, std::vector<Entry>, std::greater<Entry>>;
constexpr double never = std::numeric_limits<double>::infinity();
}  // namespace

extern "C" {

void fcfs(int32_t n, const double* arrival, const double* service, const double*, double* out) {
  double now = 0;
  for (int32_t j = 0; j < n; ++j) out[j] = now = std::max(now, arrival[j]) + service[j];
}

void priority(int32_t n, const double* arrival, const double* service, const double* rank,
              double* out) {
  Heap waiting;
  double now = 0;
  for (int32_t next = 0, done = 0; done < n; ++done) {
    if (waiting.empty()) now = std::max(now, arrival[next]);
    for (; next < n && arrival[next] <= now; ++next) waiting.emplace(rank[next], next);
    int32_t j = waiting.top().second;
    waiting.pop();
    out[j] = now += service[j];
  }
}

void preemptive(int32_t n, const double* arrival, const double* service, const double* rank,
                double* out) {
  Heap present;
  std::vector<double> left(service, service + n);
  double now = 0;
  for (int32_t next = 0; next < n || !present.empty();) {
    double comes = next < n ? arrival[next] : never;
    if (!present.empty()) {
      int32_t j = present.top().second;
      if (now + left[j] <= comes) {
        out[j] = now += left[j];
        present.pop();
        continue;
      }
      left[j] -= comes - now;
    }
    now = comes;
    present.emplace(rank[next], next);
    ++next;
  }
}

void srpt(int32_t n, const double* arrival, const double* service, const double*, double* out) {
  Heap waiting;
  Entry served{never, -1};  // its service left, and the job
  double now = 0;
  for (int32_t next = 0; next < n || served.second >= 0;) {
    double comes = next < n ? arrival[next] : never;
    if (served.second >= 0 && now + served.first <= comes) {
      out[served.second] = now += served.first;
      served = waiting.empty() ? Entry{never, -1} : waiting.top();
      if (!waiting.empty()) waiting.pop();
      continue;
    }
    served.first -= comes - now;
    now = comes;
    Entry job{service[next], next};
    ++next;
    if (job.first < served.first) std::swap(job, served);
    if (job.second >= 0) waiting.push(job);
  }
}

// In virtual time: a job is done when the service that each has had reaches its key.
void ps(int32_t n, const double* arrival, const double* service, const double*, double* out) {
  Heap present;
  double now = 0, work = 0;
  for (int32_t next = 0; next < n || !present.empty();) {
    double comes = next < n ? arrival[next] : never;
    if (!present.empty()) {
      double due = now + (present.top().first - work) * present.size();
      if (due <= comes) {
        work = present.top().first;
        out[present.top().second] = now = due;
        present.pop();
        continue;
      }
      work += (comes - now) / present.size();
    } else {
      work = 0;
    }
    now = comes;
    present.emplace(work + service[next], next);
    ++next;
  }
}

// A stack of the jobs that have the same age, and one heap of all their sizes.
void las(int32_t n, const double* arrival, const double* service, const double*, double* out) {
  Heap present;
  std::vector<Entry> older{{never, 0}};  // an age, and how many have it
  double now = 0, age = 0;
  int32_t served = 0;
  for (int32_t next = 0; next < n || !present.empty();) {
    double comes = next < n ? arrival[next] : never;
    if (!present.empty()) {
      double goal = std::min(present.top().first, older.back().first);
      double due = now + (goal - age) * served;
      if (due <= comes) {
        now = due, age = goal;
        if (goal < older.back().first) {
          out[present.top().second] = now;
          present.pop();
          --served;
        } else {
          served += older.back().second;
          older.pop_back();
        }
        continue;
      }
      older.emplace_back(age + (comes - now) / served, served);
    }
    now = comes, age = 0, served = 1;
    present.emplace(service[next], next);
    ++next;
  }
}

void many(int32_t n, const double* arrival, const double* service, const double*, double* out,
          int32_t servers) {
  std::priority_queue<double, std::vector<double>, std::greater<double>> free(
      {}, std::vector<double>(servers));
  for (int32_t j = 0; j < n; ++j) {
    out[j] = std::max(free.top(), arrival[j]) + service[j];
    free.pop();
    free.push(out[j]);
  }
}
}
