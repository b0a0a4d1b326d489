import { readFile } from "node:fs/promises";
import { createServer, type Server } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { quote } from "../../core/errors.ts";
import type { Logger } from "../logger.ts";
import type { Settings } from "../settings/index.ts";
import { StartupError } from "../store/store-errors.ts";
import type { Gateway } from "./index.ts";

/** Longer than the idle timeout of common load balancers, so that they are the ones to close. */
const IDLE_CONNECTION_MS = 75_000;
/** Room for every client to reconnect at once after a restart. The kernel may lower it. */
const BACKLOG = 8192;

export interface Listener {
  /** The server's root, with its base path. */
  readonly url: string;
  /** Stops listening, and closes the gateway. */
  close(): Promise<void>;
}

/** Serves a gateway on a port of its own. */
export async function openListener(
  gateway: Pick<Gateway, "handle" | "upgrade" | "close">,
  settings: Settings,
  logger: Logger,
): Promise<Listener> {
  const server = await createHttpServer(settings);
  const sockets = new Set<Socket>();
  server.on(settings.tlsCert ? "secureConnection" : "connection", (socket: Socket) => {
    if (!sockets.has(socket)) sockets.add(socket.once("close", () => sockets.delete(socket)));
  });
  server.on("request", gateway.handle).on("upgrade", gateway.upgrade);
  const origin = await listen(server, settings);
  server.on("error", (error) => logger.error({ err: error }, "A connection could not be accepted"));
  return {
    url: origin + settings.basePath.replace(/\/$/, ""),
    async close() {
      server.close();
      await gateway.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

async function createHttpServer(settings: Settings): Promise<Server> {
  // An upload may take hours; `timeout` drops the ones that stall.
  const options = { requestTimeout: 0, headersTimeout: 60_000, keepAliveTimeout: IDLE_CONNECTION_MS, keepAlive: true };
  const { tlsCert, tlsKey } = settings;
  const server = tlsCert && tlsKey ? await createTlsServer(tlsCert, tlsKey, options) : createServer(options);
  server.timeout = settings.stalledPeerSeconds * 1000;
  return server;
}

async function createTlsServer(certFile: string, keyFile: string, options: object): Promise<Server> {
  const https = await import("node:https");
  try {
    return https.createServer({ ...options, cert: await readFile(certFile), key: await readFile(keyFile) });
  } catch (error) {
    throw new StartupError(`Cannot use --tls-cert and --tls-key: ${(error as Error).message}.`);
  }
}

/** Resolves to the server's address. */
function listen(server: Server, { host, port, tlsCert }: Settings): Promise<string> {
  return new Promise((resolve, reject) => {
    const fail = (error: NodeJS.ErrnoException): void => reject(explain(error, host, port));
    server.once("error", fail).listen({ host, port, backlog: BACKLOG }, () => {
      server.off("error", fail);
      const name = host === "0.0.0.0" || host === "::" ? "127.0.0.1" : host.includes(":") ? `[${host}]` : host;
      resolve(`${tlsCert ? "https" : "http"}://${name}:${(server.address() as AddressInfo).port}`);
    });
  });
}

function explain(error: NodeJS.ErrnoException, host: string, port: number): StartupError {
  const causes: Record<string, string> = {
    EADDRINUSE: `Port ${port} is already in use on ${host}. Stop what uses it, or choose another with --port.`,
    EACCES: `This user may not listen on port ${port}. Choose another with --port.`,
    EADDRNOTAVAIL: `${quote(host)} is not an address of this machine. Check --host.`,
  };
  const message = causes[error.code ?? ""] ?? `Cannot listen on ${quote(host)}, port ${port}: ${error.message}.`;
  return new StartupError(message, { cause: error });
}

/** Throws what `openListener` would, and leaves nothing open. */
export async function checkListenable(settings: Settings): Promise<void> {
  const server = await createHttpServer(settings);
  await listen(server, settings);
  const closed = new Promise((resolve) => server.close(resolve));
  server.closeAllConnections();
  await closed;
}
