// The few commands of W3C WebDriver that the tests need, for WebKitGTK, which speaks nothing newer.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { vi } from "vitest";
import { createQueue } from "../../src/protocol/timing.ts";
import type { Driver, Tab } from "./browser-driver.ts";
import { freePort } from "./free-port.mjs";
import { tempDirectory } from "./process.ts";

/** WebKitGTK has no headless mode, so it gets a display of its own. */
async function startDisplay() {
  const display = spawn("Xvfb", ["-displayfd", "1", "-nolisten", "tcp"], { stdio: ["ignore", "pipe", "ignore"] });
  const [number] = await once(display.stdout, "data");
  return { name: `:${String(number).trim()}`, process: display };
}

export async function launchWebKit(driverPath: string, proxy: string): Promise<Driver> {
  const [display, port] = await Promise.all([startDisplay(), freePort()]);
  const home = tempDirectory();
  const driver = spawn(driverPath, [`--port=${port}`, "--host=127.0.0.1"], {
    stdio: "ignore",
    // Its own process group, so that the browser ends with it.
    detached: true,
    env: {
      PATH: process.env.PATH,
      HOME: home,
      XDG_RUNTIME_DIR: home,
      DISPLAY: display.name,
      WEBKIT_DISABLE_COMPOSITING_MODE: "1",
      NO_AT_BRIDGE: "1",
    },
  });
  function stop() {
    process.off("exit", stop);
    display.process.kill();
    if (driver.exitCode === null) process.kill(-driver.pid, "SIGKILL");
  }
  process.on("exit", stop);

  async function command(method: string, path: string, body?: object) {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, { method, body: body && JSON.stringify(body) });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`WebDriver refused ${path}: ${value.error}. ${value.message}`);
    return value;
  }

  let session: string;
  try {
    await vi.waitFor(() => command("GET", "/status"), { timeout: 60_000 });
    const alwaysMatch = {
      timeouts: { script: 60_000 },
      proxy: { proxyType: "manual", httpProxy: proxy, sslProxy: proxy, noProxy: ["127.0.0.1", "localhost"] },
    };
    session = `/session/${(await command("POST", "/session", { capabilities: { alwaysMatch } })).sessionId}`;
  } catch (error) {
    stop();
    throw error;
  }
  const firstWindow = await command("GET", `${session}/window`);

  // A session has one current window, so commands take turns.
  const inTurn = createQueue();
  const inWindow = (handle: string, method: string, path: string, body?: object) =>
    inTurn(async () => {
      await command("POST", `${session}/window`, { handle });
      return command(method, session + path, body);
    });

  return {
    async newTab(): Promise<Tab> {
      const { handle } = await inWindow(firstWindow, "POST", "/window/new", { type: "tab" });
      return {
        goto: (url) => inWindow(handle, "POST", "/url", { url }),
        run: (expression) =>
          inWindow(handle, "POST", "/execute/async", { script: `(${expression}).then(arguments[0])`, args: [] }),
        close: () => inWindow(handle, "DELETE", "/window"),
      };
    },
    close: async () => stop(),
  };
}
