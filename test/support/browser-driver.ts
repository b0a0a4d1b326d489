// Runs one test in Chromium, Firefox and WebKit. Pages reach loopback only.

import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";
import { afterAll, afterEach, beforeAll, describe } from "vitest";
import { findChromium, launchBrowser } from "./chromium.mjs";
import { launchWebKit } from "./web-driver.ts";

export type BrowserName = "Chromium" | "Firefox" | "WebKit";

/** What each browser's protocol must provide. */
export interface Driver {
  newTab(): Promise<Tab>;
  close(): Promise<void>;
}

export interface Tab {
  goto(url: string): Promise<unknown>;
  /** Evaluates an expression that gives a promise of a string. */
  run(expression: string): Promise<string>;
  close(): Promise<unknown>;
}

export interface Page {
  /** Runs a function in the page. Its argument and its result travel as JSON; an error, as its message. */
  evaluate<A, R>(work: (argument: A) => R, argument?: A): Promise<Awaited<R>>;
  goto(url: string): Promise<unknown>;
  close(): Promise<void>;
}

export interface Browser {
  readonly name: BrowserName;
  /** Opens a tab, which is closed after the test. All tabs share one profile, and so an origin's storage. */
  open(url: string): Promise<Page>;
}

const FIREFOX_PREFERENCES = {
  "app.normandy.enabled": false,
  "app.update.disabledForTesting": true,
  "browser.region.update.enabled": false,
  "browser.safebrowsing.downloads.enabled": false,
  "browser.safebrowsing.malware.enabled": false,
  "browser.safebrowsing.phishing.enabled": false,
  "datareporting.healthreport.uploadEnabled": false,
  "datareporting.policy.dataSubmissionEnabled": false,
  "dom.push.connection.enabled": false,
  "extensions.update.enabled": false,
  "media.gmp-manager.updateEnabled": false,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "network.dns.disablePrefetch": true,
  "network.trr.mode": 5,
  "toolkit.telemetry.enabled": false,
  // Whatever is left goes to the proxy, and not around it when that fails.
  "network.proxy.type": 1,
  "network.proxy.allow_bypass": false,
  "network.proxy.failover_direct": false,
};

function findProgram(...names: string[]): string | undefined {
  const directories = (process.env.PATH ?? "").split(delimiter);
  return names.flatMap((name) => directories.map((directory) => join(directory, name))).find(existsSync);
}

/** Playwright's pages and Puppeteer's are alike in this much. */
function tabOf(page): Tab {
  return { goto: (url) => page.goto(url), run: (expression) => page.evaluate(expression), close: () => page.close() };
}

async function launchChromium(_path: string, proxy: string): Promise<Driver> {
  const browser = await launchBrowser([`--proxy-server=${proxy}`]);
  const context = await browser.newContext();
  return { newTab: async () => tabOf(await context.newPage()), close: () => browser.close() };
}

/** Playwright needs a Firefox of its own making. Puppeteer drives a stock one, over WebDriver BiDi. */
async function launchFirefox(executablePath: string, proxy: string): Promise<Driver> {
  const [host, port] = proxy.split(":");
  const extraPrefsFirefox = {
    ...FIREFOX_PREFERENCES,
    "network.proxy.http": host,
    "network.proxy.http_port": Number(port),
    "network.proxy.ssl": host,
    "network.proxy.ssl_port": Number(port),
  };
  const { launch } = await import("puppeteer-core");
  const browser = await launch({ browser: "firefox", executablePath, extraPrefsFirefox, timeout: 100_000 });
  return { newTab: async () => tabOf(await browser.newPage()), close: () => browser.close() };
}

/** A proxy that hangs up on everything. Browsers send it all that is not for loopback. */
async function startDeadEnd() {
  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  await once(server, "listening");
  return { address: `127.0.0.1:${(server.address() as { port: number }).port}`, close: () => server.close() };
}

const BROWSERS = [
  {
    name: "Chromium",
    path: await findChromium(),
    needs: "chromium on PATH, or CHROMIUM_PATH",
    launch: launchChromium,
  },
  {
    name: "Firefox",
    path: process.env.FIREFOX_PATH ?? findProgram("firefox-esr", "firefox"),
    needs: "firefox on PATH, or FIREFOX_PATH",
    launch: launchFirefox,
  },
  {
    name: "WebKit",
    path: findProgram("Xvfb") && findProgram("WebKitWebDriver"),
    needs: "WebKitWebDriver and Xvfb on PATH",
    launch: launchWebKit,
  },
] as const;

function pageOf(tab: Tab, onClose: () => void): Page {
  return {
    goto: tab.goto,
    async evaluate(work, argument) {
      const outcome = await tab.run(`(async () => (${work})(${JSON.stringify(argument)}))().then(
        (value) => JSON.stringify({ value }),
      ).catch((error) => JSON.stringify({ failure: String(error?.message ?? error) }))`);
      const { value, failure } = JSON.parse(outcome);
      if (failure !== undefined) throw new Error(failure);
      return value;
    },
    async close() {
      onClose();
      await tab.close();
    },
  };
}

/**
 * Runs the tests once in each browser. One that is not installed is skipped with a notice, or is an error under
 * `TEST_BROWSER=required`.
 */
export function describeInEachBrowser(title: string, tests: (browser: Browser) => void): void {
  for (const { name, path, needs, launch } of BROWSERS) {
    if (!path) {
      if (process.env.TEST_BROWSER === "required") throw new Error(`The tests in ${name} need ${needs}.`);
      console.warn(`Skipping the tests in ${name}: they need ${needs}.`);
    }
    describe.skipIf(!path)(`${title} in ${name}`, () => {
      const pages = new Set<Page>();
      let deadEnd: Awaited<ReturnType<typeof startDeadEnd>>;
      let driver: Driver;
      beforeAll(async () => {
        deadEnd = await startDeadEnd();
        driver = await launch(path, deadEnd.address);
      }, 120_000);
      afterEach(async () => {
        for (const page of pages) await page.close();
      });
      afterAll(async () => {
        await driver?.close();
        deadEnd?.close();
      });
      tests({
        name,
        async open(url) {
          const page = pageOf(await driver.newTab(), () => pages.delete(page));
          pages.add(page);
          await page.goto(url);
          return page;
        },
      });
    });
  }
}
