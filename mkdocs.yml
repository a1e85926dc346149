site_name: waitline
site_dir: .venv/site
theme: readthedocs
exclude_docs: |
  generate.py
  __pycache__/
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - first-lesson.md
  - How to:
      - how-to/check-homework.md
      - how-to/staff-a-call-centre.md
      - how-to/what-if.md
      - how-to/try-a-policy-on-a-cluster.md
      - how-to/choose-a-rule-for-a-service.md
      - how-to/retries.md
      - how-to/writing-a-plugin.md
  - Reference:
      - reference/commands.md
      - reference/options.md
      - reference/spelling.md
      - reference/discipline-table.md
      - reference/formats.md
      - reference/logs.md
      - reference/checks.md
      - reference/json-logs.md
      - reference/web-logs.md
      - reference/cluster-logs.md
      - reference/event-logs.md
      - reference/infer.md
      - reference/what-ifs.md
      - reference/messages.md
      - reference/conventions.md
      - reference/station.md
      - reference/returns.md
      - reference/periodic-tasks.md
      - reference/time-of-day.md
      - reference/reports.md
      - reference/simulation.md
      - reference/sweeps.md
      - reference/design.md
      - reference/python.md
      - reference/plugin-reference.md
      - reference/laws.md
  - Rules and formulas:
      - rules/disciplines.md
      - rules/priorities.md
      - rules/taking-turns.md
      - rules/size-and-cost.md
      - rules/networks.md
      - rules/many-servers.md
      - rules/ordinary-models.md
      - rules/returning-models.md
      - rules/distributions.md
      - rules/derived-predictions.md
      - rules/exercises.md
      - rules/sources.md
  - The project:
      - project/architecture.md
      - project/benchmarks.md
