import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createElement } from "react";
import { renderToString } from "react-dom/server";
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "vitest";
import * as hooks from "../../src/bindings/react/index.ts";
import { device, loneDevice, stored } from "../client/devices.ts";
import { describeInBrowser, launchBrowser, servePage } from "../support/browser.ts";
import { exampleProject, readExamples } from "../support/docs-examples.ts";
import { startServer } from "../support/server.ts";

describeInBrowser("the React hooks", () => {
  let server, browser, site, page, container, other;

  beforeAll(async () => {
    [server, browser, site] = await Promise.all([
      startServer(),
      launchBrowser(),
      servePage(new URL("./page.tsx", import.meta.url)),
    ]);
    page = await browser.newPage();
  });
  afterAll(() => Promise.all([browser.close(), site.close(), server.close()]));
  afterEach(() => page.unrouteAll());

  beforeEach(async () => {
    container = await server.newContainer();
    other = await device(server, container);
    await other.todos.createMany([
      { id: "a", title: "A", done: false, due: new Date(1000) },
      { id: "b", title: "B", done: true, due: new Date(2000) },
      { id: "c", title: "C", done: true, due: new Date(3000) },
    ]);
    await other.container.sync();

    await page.goto(site.url);
    await page.evaluate(
      async ({ container, ...options }) => {
        window.options = options;
        window.client = newClient(options);
        window.provider = { client, container };
        window.opened = await client.open(container);
        window.todos = opened.collection("todos");
        await opened.sync();
      },
      { container, url: server.url, token: server.adminKey },
    );
  });

  const shows = (id: string, text: string) =>
    expect.poll(() => page.evaluate((id) => document.getElementById(id)?.textContent, id)).toBe(text);
  const settle = () => page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve))));

  /** The components that rendered since this was last called. */
  async function rendered() {
    await settle();
    return [...new Set(await page.evaluate(() => renders.splice(0)))].sort();
  }

  async function mountAll() {
    await page.evaluate(() => mount("all", provider));
    await shows("list", "a,b,c");
  }

  test("a draft follows the record in untouched fields, and saves against what it started from", async () => {
    await page.evaluate(() => mount("form", provider, { id: "a" }));
    await shows("form", "A false clean");
    await page.evaluate(() => draft.set({ title: "mine" }));
    await other.todos.update("a", { title: "theirs", done: true });
    await other.container.sync();
    await page.evaluate(() => opened.sync());
    await shows("form", "mine true dirty");
    await page.evaluate(() => draft.save().then(() => opened.sync()));
    await shows("form", "theirs true clean");
    const conflicts = await page.evaluate(() => opened.conflicts().map(({ mine, theirs }) => ({ mine, theirs })));
    expect(conflicts).toEqual([{ mine: "mine", theirs: "theirs" }]);
  });

  test("a field that is first touched after another's edit of it was shown does not conflict with that edit", async () => {
    await page.evaluate(() => mount("form", provider, { id: "a" }));
    await shows("form", "A false clean");
    await page.evaluate(() => draft.set({ done: true }));
    await other.todos.update("a", { title: "theirs" });
    await other.container.sync();
    await page.evaluate(() => opened.sync());
    await shows("form", "theirs true dirty");
    await page.evaluate(() => draft.set({ title: "theirs and mine" }));
    await page.evaluate(() => draft.save().then(() => opened.sync()));
    await shows("form", "theirs and mine true clean");
    expect(await page.evaluate(() => opened.conflicts().length)).toBe(0);
  });

  test("a draft can be saved at each keystroke, keeps what fails to save, and never moves to another record", async () => {
    await page.evaluate(() => mount("form", provider, { id: "a" }));
    await shows("form", "A false clean");
    await page.evaluate(async () => {
      const { set, save } = draft;
      const saves = ["Ab", "Abc", "Ab", "A", "Ax"].map((title) => {
        set({ title });
        return save();
      });
      await Promise.all(saves);
      await opened.sync();
    });
    await shows("form", "Ax false clean");
    expect(await page.evaluate(() => opened.conflicts().length)).toBe(0);

    const failure = await page.evaluate(() => {
      draft.set({ title: Number.NaN });
      return draft.save().catch((error) => error.code);
    });
    expect(failure).toBe("BAD_INPUT");
    await shows("form", "NaN false dirty");
    await page.evaluate(() => mount("form", provider, { id: "b" }));
    await shows("form", "B true clean");
  });

  test("each component renders once on mounting, with its data", async () => {
    await mountAll();
    await settle();
    const all = await page.evaluate(() => renders);
    // Strict mode calls a component twice for one render.
    expect(all).toEqual([...new Set(all)].flatMap((name) => [name, name]));
    await shows("count", "1");
    await shows("badge-a", "SYNC_COMPLETE");
  });

  test("a local edit renders that record's row and badge, and the pending count, and nothing else", async () => {
    await mountAll();
    await rendered();
    await page.evaluate(() => todos.update("a", { title: "A2" }));
    await shows("badge-a", "SYNC_IN_PROGRESS");
    expect(await rendered()).toEqual(["badge-a", "pending", "row-a"]);
  });

  test("a remote edit renders the query that holds the record and its row, but not the other rows", async () => {
    await mountAll();
    await rendered();
    await other.todos.update("b", { title: "B2" });
    await other.container.sync();
    await page.evaluate(() => opened.pull());
    await shows("item-b", "B2");
    expect(await rendered()).toEqual(["done", "item-b", "row-b"]);
  });

  test("a new record renders the list, its own row and the count that it changes", async () => {
    await mountAll();
    await rendered();
    await page.evaluate(() => todos.create({ id: "d", title: "D", done: false }));
    await shows("count", "2");
    expect(await rendered()).toEqual(["badge-d", "count", "list", "pending", "row-d"]);
  });

  test("a change of the connection renders no list and no row", async () => {
    await mountAll();
    await rendered();
    await page.evaluate(() => client.start());
    await shows("connection", "online");
    expect((await rendered()).filter((name) => !name.startsWith("badge"))).toEqual(["connection"]);
  });

  test("conflicts and rejections appear, and leave when they are settled", async () => {
    await mountAll();
    await page.evaluate(() => Promise.all([todos.update("a", { title: "mine" }), todos.create({ id: "d" })]));
    await other.todos.update("a", { title: "theirs" });
    await other.todos.create({ id: "d" });
    await other.container.sync();
    await page.evaluate(() => opened.sync());
    await shows("conflicts", "mine/theirs");
    await shows("rejections", "ALREADY_EXISTS");
    await shows("badge-d", "SYNC_FAILED");
    await page.evaluate(() => Promise.all([opened.conflicts()[0].discard(), opened.rejections()[0].discard()]));
    await shows("conflicts", "");
    await shows("rejections", "");
  });

  test("an inline query runs again only when its value changes, and stops when its component goes", async () => {
    await page.evaluate(() => {
      window.observers = { started: 0, running: 0 };
      const observe = todos.observe.bind(todos);
      todos.observe = (...args) => {
        observers.started++;
        observers.running++;
        const stop = observe(...args);
        return () => {
          observers.running--;
          stop();
        };
      };
    });
    const find = (time: number) =>
      page.evaluate((time) => mount("found", provider, { query: { where: { due: { gt: new Date(time) } } } }), time);
    await find(1000);
    await shows("found", "b,c");
    await find(1000);
    await settle();
    expect(await page.evaluate(() => observers)).toEqual({ started: 1, running: 1 });
    await find(2000);
    await shows("found", "c");
    await page.evaluate(() => mount("nothing", provider));
    await expect.poll(() => page.evaluate(() => observers)).toEqual({ started: 2, running: 0 });
  });

  test("a query that asks the server is loading until it answers", async () => {
    const { promise: held, resolve: release } = withResolvers();
    await page.route("**/graphql", (route) => held.then(() => route.continue()));
    await page.evaluate(() => mount("found", provider, { query: { mode: "network-only" } }));
    await shows("found", "loading");
    release();
    await shows("found", "a,b,c");
  });

  test("another client never shows the first one's records", async () => {
    await mountAll();
    await rendered();
    await page.evaluate(() => mount("all", { ...provider, client: newClient({ ...options, user: "second" }) }));
    await shows("list", "");
    expect((await rendered()).filter((name) => name.startsWith("row"))).toEqual([]);
  });

  test("a new scope on the provider changes what is synced", async () => {
    await mountAll();
    await page.evaluate(() => {
      client.start();
      mount("all", { ...provider, options: { scope: { todos: { done: true } } } });
    });
    await shows("list", "b,c");
  });

  test("entries under a prefix are live", async () => {
    await page.evaluate(async () => {
      mount("entries", { client, container: "settings", options: { kind: "KEY_VALUE" } });
      const entries = (await client.open("settings", { kind: "KEY_VALUE" })).keyValues();
      await entries.set("ui.theme", "dark");
      await entries.set("other", 1);
    });
    await shows("entries", "ui.theme,dark");
  });

  test("the example in docs/react.md lists to-dos and ticks one", async ({ onTestFinished }) => {
    const { directory } = exampleProject();
    writeFileSync(join(directory, "app.tsx"), readExamples("docs/react.md")[0].code);
    writeFileSync(
      join(directory, "main.tsx"),
      `import { createRoot } from "react-dom/client";
      import { connect } from "tidemark/client";
      import { App } from "./app.tsx";
      const client = connect(${JSON.stringify({ url: server.url, token: server.adminKey })});
      createRoot(document.getElementById("root")).render(<App client={client} />);`,
    );
    const example = await servePage(join(directory, "main.tsx"));
    onTestFinished(example.close);
    await server.request(`mutation { updateContainer(container: "${container}", input: { alias: "notes" }) { id } }`);

    await page.goto(example.url);
    await page.getByLabel("A", { exact: true }).click();
    await expect.poll(async () => (await stored(server, container)).a.done).toBe(true);
  });

  test.each([
    ["a hook outside a provider", () => mount("found"), "needs a container"],
    ["a provider without a client", () => mount("found", { container: "x" }), "needs a client"],
    ["a container that cannot be opened", () => mount("found", { client, container: "" }), "not empty"],
  ])("%s gives an error boundary the cause", async (_, misuse, message) => {
    await page.evaluate(misuse);
    expect(await page.locator("#error").textContent()).toContain(message);
  });
});

function withResolvers() {
  let resolve;
  return {
    promise: new Promise((settle) => {
      resolve = settle;
    }),
    resolve,
  };
}

test("on a server the provider renders its fallback", async () => {
  const { client } = await loneDevice();
  expect(
    renderToString(createElement(hooks.TidemarkProvider, { client, container: "notes", fallback: "Opening" }, "data")),
  ).toBe("Opening");
});
