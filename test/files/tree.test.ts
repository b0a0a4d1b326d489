import { expect, test } from "vitest";
import { describeOnEachDatabase } from "../support/server.ts";
import { newFiles, sha256 } from "./support.ts";

const folder = (id, parent, name = id) => ({ op: "CREATE", id, set: { parent, name, isFolder: true } });

describeOnEachDatabase("the tree of a file container", (server) => {
  const page = async (container, cursor?) => {
    const query = `query ($container: ID!, $cursor: String${cursor ? "!" : ""}) {
      page: ${cursor ? "deltaSync" : "baseSync"}(container: $container, cursor: $cursor, deviceId: "d") {
        items { id data _deleted } cursor } }`;
    const { items, cursor: next } = (await server.request(query, { container, cursor })).page;
    return { items, names: items.map(({ data }) => data.name).sort(), cursor: next };
  };

  test("a move keeps the id, and arrives by delta sync as one record", async () => {
    const files = await newFiles(server);
    const { id } = await files.put("a/b/c.txt", "c");
    const { cursor } = await page(files.id);
    await files.move("a/b", "b2");
    expect(await files.node("b2/c.txt")).toMatchObject({ id });
    expect(await files.node("a/b")).toBeNull();
    expect((await page(files.id, cursor)).names).toEqual(["b2"]);
  });

  test("a move never replaces anything, nor acts on a stale version", async () => {
    const files = await newFiles(server);
    await Promise.all(["a/x", "a/y"].map((path) => files.put(path, path)));
    await expect(files.move("a/x", "a/y")).rejects.toMatchObject({ code: "ALREADY_EXISTS" });
    await expect(files.move("a", "a/new/a")).rejects.toThrow("into itself");
    await expect(files.move("nothing", "b")).rejects.toMatchObject({ code: "NOT_FOUND" });
    await expect(files.move("a/x", "z", 7)).rejects.toMatchObject({ code: "CONFLICT", record: { _version: 1 } });
    await expect(files.remove("a/x", 7)).rejects.toMatchObject({ code: "CONFLICT" });
    expect(await files.names("a")).toEqual(["x", "y"]);
  });

  test("deleting a folder deletes all under it", async () => {
    const files = await newFiles(server);
    await Promise.all(["a/b/c", "a/d", "e"].map((path) => files.put(path, path)));
    expect([await files.remove("a"), await files.remove("a")]).toEqual([true, false]);
    expect((await page(files.id)).names).toEqual(["e"]);
  });

  test("a folder's hash covers the names and contents under it, and nothing else", async () => {
    const files = await newFiles(server);
    const hashes = () => Promise.all(["", "one", "two"].map(async (path) => (await files.node(path)).contentHash));
    for (const path of ["one/deep/x", "one/y", "two/y", "two/deep/x"]) await files.put(path, path.at(-1));
    const [root, one, two] = await hashes();
    expect(one).toBe(two);
    const edits = [() => files.put("one/deep/x", "new"), () => files.move("one/deep/x", "one/deep/z")];
    const seen = new Set([root, one]);
    for (const edit of [...edits, () => files.folder("one/deep/empty")]) {
      await edit();
      const [nextRoot, nextOne, nextTwo] = await hashes();
      expect([seen.has(nextRoot), seen.has(nextOne), nextTwo]).toEqual([false, false, two]);
      seen.add(nextRoot).add(nextOne);
    }
    await files.remove("one/deep");
    await files.put("one/deep/x", "x");
    expect(await hashes()).toEqual([root, one, two]);
  });

  test("children come in pages, in code point order", async () => {
    const files = await newFiles(server);
    const names = ["B", "a", "b", "é", "😀"];
    await files.commit(...names.toReversed().map((name) => folder(name, "root")));
    const list = async (after) =>
      (await files.node("/", `children(first: 3, after: ${after}) { items { name } cursor hasMore }`)).children;
    const first = await list(null);
    const second = await list(JSON.stringify(first.cursor));
    expect([...first.items, ...second.items].map(({ name }) => name)).toEqual(names);
    expect([first.hasMore, second.hasMore]).toEqual([true, false]);
    await expect(list('"junk"')).rejects.toMatchObject({ code: "BAD_INPUT" });
  });

  test("concurrent moves never make a cycle or two entries of one name", async () => {
    const files = await newFiles(server);
    await files.commit(...["a", "b", "c", "d"].map((id) => folder(id, "root")));
    const move = (id, set) => files.commit({ op: "UPDATE", id, set });
    const outcomes = async (...moves) =>
      (await Promise.allSettled(moves)).map(({ reason }) => reason?.code ?? "ok").sort();
    expect(await outcomes(move("a", { parent: "b" }), move("b", { parent: "a" }))).toEqual(["CONFLICT", "ok"]);
    expect(await outcomes(move("c", { name: "e" }), move("d", { name: "e" }))).toEqual(["ALREADY_EXISTS", "ok"]);
    await Promise.all(Array.from({ length: 12 }, (_, n) => files.put(`new/deep/${n % 6}`, `${n}`)));
    expect([await files.names("new"), (await files.names("new/deep")).length]).toEqual([["deep"], 6]);
  });

  test("one commit can swap two names", async () => {
    const files = await newFiles(server);
    const [a, b] = [await files.put("a", "A"), await files.put("b", "B")];
    await files.commit({ op: "UPDATE", id: a.id, set: { name: "b" } }, { op: "UPDATE", id: b.id, set: { name: "a" } });
    expect([await files.text("a"), await files.text("b")]).toEqual(["B", "A"]);
  });

  test("a raw commit cannot break the tree", async () => {
    const files = await newFiles(server);
    const { id } = await files.put("dir/file", "x");
    const dir = (await files.node("dir")).id;
    const refused = [
      [folder("n", "root", ".."), "not a name"],
      [folder("n", "root", "a/b"), "slash"],
      [folder("n", "root", "e\u0301"), "NFC"],
      [folder("root", "root"), "stands for the root"],
      [folder("n", "n"), "inside itself"],
      [folder("n", "nowhere"), "does not exist"],
      [folder("n", id), "is a file"],
      [{ op: "DELETE", id: dir }, "not empty"],
      [{ op: "UPDATE", id, set: { isFolder: true }, unset: ["contentHash"] }, "between file and folder"],
      [{ op: "UPDATE", id, set: { size: 2 } }, "not in this container"],
      [{ op: "UPDATE", id, set: { contentHash: sha256("y") } }, "not in this container"],
      [{ op: "UPDATE", id, set: { mediaType: "a/b\r\nset-cookie: x" } }, "mediaType"],
      [{ ...folder("n", "root"), collection: "other" }, "nodes"],
    ];
    for (const [change, cause] of refused) await expect(files.commit(change)).rejects.toThrow(cause);
    await files.commit({ op: "UPDATE", id, set: { caption: "an app's own field" } });
    expect(await files.text("dir/file")).toBe("x");
  });

  test("no write, and no move, nests anything past the limit", async () => {
    const files = await newFiles(server);
    await files.commit(...Array.from({ length: 128 }, (_, n) => folder(`f${n}`, n ? `f${n - 1}` : "root")));
    await expect(files.commit(folder("more", "f127"))).rejects.toMatchObject({ limit: "fileDepth" });
    await expect(files.move("f0", "above/f0")).rejects.toMatchObject({ limit: "fileDepth" });
  });

  test("an override by path keeps nodes out of sync until it ends, or they move out", async () => {
    const overrides = [
      { path: "/private", enabled: false },
      { path: "private/in/shared", enabled: true },
    ];
    const files = await newFiles(server, { overrides });
    for (const path of ["open", "private/a", "private/box/b", "private/in/shared"]) await files.put(path, "x");
    const base = await page(files.id);
    expect(base.names).toEqual(["in", "open", "private", "shared"]);
    await files.move("private/box", "box");
    const moved = await page(files.id, base.cursor);
    expect(moved.names).toEqual(["b", "box"]);
    await files.configure({ overrides: [] });
    expect((await page(files.id, moved.cursor)).names).toEqual(["a"]);
  });

  test("a folder's badge rolls up what is under it", async () => {
    const files = await newFiles(server);
    for (const path of ["a/deep/x", "b/y"]) await files.put(path, "1");
    await page(files.id, (await page(files.id)).cursor);
    await files.put("a/deep/x", "2");
    const query = 'query ($id: ID!, $path: String) { badge(container: $id, deviceId: "d", target: { path: $path }) }';
    const badge = async (path) => (await server.request(query, { id: files.id, path })).badge;
    await expect.poll(() => Promise.all(["a", "b"].map(badge))).toEqual(["SYNC_IN_PROGRESS", "SYNC_COMPLETE"]);
  });
});
