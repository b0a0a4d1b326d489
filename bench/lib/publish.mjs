// Puts a run's tables between two marks in docs/performance.md, and its chart beside the page.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { fromRoot } from "../../scripts/layout.mjs";
import { chart } from "./chart.mjs";
import { report } from "./report.mjs";

const PAGE = fromRoot("docs/performance.md");
const START = "<!-- bench:start -->";
const END = "<!-- bench:end -->";

export function publish(results) {
  const page = existsSync(PAGE) ? readFileSync(PAGE, "utf8") : "# Performance\n";
  const section = `${START}\n![Speed in each workload](performance.svg)\n\n${report(results)}\n${END}`;
  const marked = new RegExp(`${START}[^]*${END}`);
  writeFileSync(PAGE, marked.test(page) ? page.replace(marked, () => section) : `${page}\n${section}\n`);
  writeFileSync(fromRoot("docs/performance.svg"), chart(results.trials));
}
