// A real nginx on loopback, with the configuration that docs/proxies.md gives.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { delimiter, join } from "node:path";
import { describe } from "vitest";
import { fromRoot } from "../../scripts/layout.mjs";
import { freePort, RunningProcess, tempDirectory } from "./process.ts";

const directories = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
const program = directories.map((directory) => join(directory, "nginx")).find(existsSync);
if (!program) {
  if (process.env.TEST_NGINX === "required") throw new Error("Proxy tests cannot run: nginx is not installed.");
  console.warn("Skipping the tests through nginx, which is not installed.");
}

export const hasNginx = program !== undefined;
/** `describe`, skipped with a notice where there is no nginx. `TEST_NGINX=required` fails instead. */
export const describeWithNginx = describe.skipIf(!hasNginx);

function replaced(text: string, old: string, replacement: string): string {
  if (!text.includes(old)) throw new Error(`The configuration in docs/proxies.md lacks "${old}".`);
  return text.replace(old, replacement);
}

/**
 * Runs until `stop`, or the end of the test file. `bodyLimit` is a size such as "150k", or "default" for nginx's own
 * 1 MiB; without it the configuration is as documented.
 */
export async function startNginx(server: { url: string }, { bodyLimit }: { bodyLimit?: string } = {}) {
  const target = new URL(server.url);
  const [directory, port] = [tempDirectory(), await freePort()];
  let site = /```nginx\n(.*?)```/s.exec(readFileSync(fromRoot("docs/proxies.md"), "utf8"))?.[1] ?? "";
  site = replaced(site, "127.0.0.1:4000", target.host);
  site = replaced(site, "listen 80;", `listen 127.0.0.1:${port};`);
  if (target.pathname !== "/") site = replaced(site, "location / ", `location ${target.pathname} `);
  if (bodyLimit) {
    site = replaced(
      site,
      "client_max_body_size 0;",
      bodyLimit === "default" ? "" : `client_max_body_size ${bodyLimit};`,
    );
  }
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((use) => `${use}_temp_path ${use};`);
  const user = process.getuid?.() === 0 ? `user ${userInfo().username};` : "";
  const main = `daemon off; master_process off; pid nginx.pid; error_log stderr; ${user} events {}`;
  writeFileSync(join(directory, "nginx.conf"), `${main}\nhttp { access_log off; ${temporary.join(" ")}\n${site}}`);

  const nginx = new RunningProcess(program as string, ["-p", directory, "-c", "nginx.conf", "-e", "stderr"]);
  const url = `http://127.0.0.1:${port}${target.pathname.replace(/\/$/, "")}`;
  await nginx.until("passing a request on", () =>
    fetch(`${url}/health`).then(
      (response) => response.ok,
      () => false,
    ),
  );
  /** How many requests it has refused for their size. */
  const refusals = () => nginx.stderr.split("too large body").length - 1;
  return { url, refusals, stop: () => nginx.stop() };
}
