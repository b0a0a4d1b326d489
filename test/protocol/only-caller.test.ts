import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { fromRoot } from "../../scripts/layout.mjs";

const REACHES_OUT =
  /\bfetch\(|new (WebSocket|EventSource|XMLHttpRequest)\b|"(graphql-ws[^"]*|ws|node:(https?|net))"\)?;/;

function callersIn(folder: string): string[] {
  return (readdirSync(fromRoot(`src/${folder}`), { recursive: true }) as string[])
    .filter((file) => /\.tsx?$/.test(file))
    .filter((file) => REACHES_OUT.test(readFileSync(fromRoot(`src/${folder}/${file}`), "utf8")));
}

test.each(["bindings", "cli", "client", "console", "folder", "transfer"])(
  "%s reaches a server only through the protocol layer",
  (folder) => expect(callersIn(folder)).toEqual([]),
);

test("the check sees the protocol layer's own transports", () => {
  expect(callersIn("protocol").join()).toMatch(/socket.*node-http|node-http.*socket/);
});
