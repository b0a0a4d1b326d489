// A loopback proxy that a test can turn into a sign-in portal or a slow uplink. It passes no sockets.
import { once } from "node:events";
import { createServer, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export interface Page {
  status: number;
  type?: string;
}

const LARGE_BYTES = 100_000;

export async function startBadNetwork(server: { url: string }) {
  const network = {
    url: "",
    /** While it is set, it answers in the server's place, to the requests that `isIntercepted` picks. */
    page: undefined as Page | undefined,
    isIntercepted: (_path: string, _body: Buffer) => true,
    pagesShown: 0,
    /** Awaited before a large body goes on to the server, as if the link were carrying it. */
    carry: async (): Promise<unknown> => undefined,
    /** The large requests whose sender gave up first, and those that were answered. */
    large: { abandoned: 0, answered: 0 },
  };
  const proxy = createServer(async (incoming, outgoing) => {
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    const { method, headers, url = "" } = incoming;
    if (network.page && network.isIntercepted(url, body)) {
      const { status, type = "text/html" } = network.page;
      network.pagesShown++;
      const page = type === "text/html" ? "<title>Hotel Wi-Fi</title>" : '{"portal":"Hotel Wi-Fi"}';
      return outgoing
        .writeHead(url === "/login" ? 200 : status, { "content-type": type, location: "/login" })
        .end(page);
    }
    if (body.length >= LARGE_BYTES) {
      outgoing.on("close", () => network.large[outgoing.writableFinished ? "answered" : "abandoned"]++);
      await network.carry();
    }
    if (outgoing.destroyed) return;
    const onward = request(server.url + url, { method, headers, agent: false }, (answer) => {
      answer.pipe(outgoing.writeHead(answer.statusCode as number, answer.headers));
    });
    outgoing.on("close", () => onward.destroy());
    onward.on("error", () => outgoing.destroy()).end(body);
  });
  proxy.on("upgrade", (_, socket) => socket.destroy());
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => proxy.close().closeAllConnections());
  network.url = `http://127.0.0.1:${(proxy.address() as { port: number }).port}`;
  return network;
}
