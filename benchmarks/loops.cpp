// The peer: one server, and a loop written by hand for each rule. Each writes the departure times.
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
}
