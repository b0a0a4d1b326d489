// What a PostgreSQL URL says beyond what node-postgres reads from it: the schema, and `sslmode` as libpq means it.
import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { type ConnectionOptions, checkServerIdentity } from "node:tls";
import pg from "pg";
import { errorCodeOf, StartupError } from "../store-errors.ts";

export interface Address {
  /** The ways to connect, in the order in which to try them. */
  readonly attempts: readonly pg.ClientConfig[];
  /** From `?schema=`, as in Prisma's URLs. */
  readonly schema: string | undefined;
}

const TLS_PARAMETERS = ["sslmode", "sslrootcert", "sslcert", "sslkey", "sslpassword", "uselibpqcompat"];
const MAX_NAME_BYTES = 63;

const ALWAYS: pg.ClientConfig = {
  connectionTimeoutMillis: 10_000,
  keepAlive: true,
  // Or a database host that vanishes would be noticed only after two hours.
  keepAliveInitialDelayMillis: 10_000,
};

export function parseAddress(url: string): Address {
  if (!/^postgres(ql)?:\/\//.test(url)) {
    throw new StartupError("--database-url must look like postgres://user:password@host:5432/database.");
  }
  const queryAt = url.includes("?") ? url.indexOf("?") : url.length;
  const parameters = new URLSearchParams(url.slice(queryAt));
  const schema = parameters.get("schema") || undefined;
  if (schema && (Buffer.byteLength(schema) > MAX_NAME_BYTES || /["\0]/.test(schema))) {
    throw new StartupError(`The schema in --database-url can have ${MAX_NAME_BYTES} bytes, and no double quote.`);
  }
  const mode = parameters.get("sslmode") ?? (hasOwnTlsChoice(parameters) ? undefined : process.env.PGSSLMODE);
  if (!mode) return { schema, attempts: [{ ...ALWAYS, connectionString: url }] };

  // node-postgres lets the URL override the options, so what is decided here is taken out of it.
  const kept = url
    .slice(queryAt + 1)
    .split("&")
    .filter((pair) => ![...TLS_PARAMETERS, "ssl"].includes(pair.split("=")[0] as string));
  const connectionString = `${url.slice(0, queryAt)}?${kept.join("&")}`;
  const { host } = new pg.Client({ connectionString, ssl: false });
  const choices = tlsChoices(mode, parameters, host);
  return { schema, attempts: choices.map((ssl) => ({ ...ALWAYS, connectionString, ssl })) };
}

function hasOwnTlsChoice(parameters: URLSearchParams): boolean {
  return ["ssl", "sslrootcert", "sslcert", "sslkey"].some((name) => parameters.has(name));
}

function tlsChoices(mode: string, parameters: URLSearchParams, host: string): (ConnectionOptions | false)[] {
  if (mode === "disable") return [false];
  const trustsSystem = parameters.get("sslrootcert") === "system";
  const ca = trustsSystem ? undefined : fileOf(parameters, "sslrootcert");
  const own = {
    cert: fileOf(parameters, "sslcert"),
    key: fileOf(parameters, "sslkey"),
    passphrase: parameters.get("sslpassword") ?? undefined,
  };
  const unverified: ConnectionOptions = { ...own, rejectUnauthorized: false };
  const issuerOnly: ConnectionOptions = { ...own, ca, checkServerIdentity: () => undefined };
  const full: ConnectionOptions = { ...own, ca };
  // An IP address is not sent as the server's name, and Node would then look for "localhost" in the certificate.
  if (isIP(host)) full.checkServerIdentity = (_, certificate) => checkServerIdentity(host, certificate);
  const encrypted = ca ? issuerOnly : unverified;

  // Anyone can get a certificate from a public authority, so its signature says nothing without the name.
  if (trustsSystem) return [full];
  switch (mode) {
    case "allow":
      return [false, encrypted];
    case "prefer":
      return [encrypted, false];
    case "require":
      return [encrypted];
    case "no-verify":
      return [unverified];
    case "verify-ca":
      return [ca ? issuerOnly : full];
    case "verify-full":
      return [full];
    default:
      throw new StartupError(
        `sslmode is "${mode}"; expected disable, allow, prefer, require, verify-ca or verify-full.`,
      );
  }
}

function fileOf(parameters: URLSearchParams, name: string): string | undefined {
  const path = parameters.get(name);
  try {
    return path ? readFileSync(path, "utf8") : undefined;
  } catch (error) {
    throw new StartupError(`Cannot read ${path}, the ${name} of the database's address (${errorCodeOf(error)}).`);
  }
}

/** Connects in the first way that the server accepts, and says which that was. */
export async function connect(
  { attempts }: Address,
  options: pg.ClientConfig = {},
): Promise<{ client: pg.Client; config: pg.ClientConfig }> {
  let failure: unknown;
  for (const config of attempts) {
    const client = new pg.Client({ ...config, ...options });
    // A broken connection fails its next statement; unheard, its event would end the process.
    client.on("error", () => {});
    try {
      await client.connect();
      return { client, config };
    } catch (error) {
      client.end().catch(() => {});
      // A refusal of the way of connecting says less than, say, a wrong password on the other way.
      if (failure === undefined || refusesTheWay(failure)) failure = error;
      if (/^(ECONNREFUSED|ENOTFOUND|ETIMEDOUT|EHOSTUNREACH)$/.test(errorCodeOf(error))) break;
    }
  }
  throw failure;
}

function refusesTheWay(error: unknown): boolean {
  return error instanceof Error && /does not support SSL|no pg_hba\.conf entry/.test(error.message);
}

/** One line for the operator, with what to set where that is known. */
export function cannotUse(error: unknown): StartupError {
  if (error instanceof StartupError) return error;
  const code = errorCodeOf(error);
  const reason = (error instanceof Error && error.message) || code;
  return new StartupError(`Cannot use the PostgreSQL database of --database-url: ${reason}${adviceOn(code, reason)}`);
}

function adviceOn(code: string, reason: string): string {
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID") {
    return ". Use a host name that the certificate has, or sslmode=verify-ca to check only who issued it.";
  }
  if (/SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(code)) {
    return ". Set sslrootcert to the file of its authority, or use sslmode=require alone to encrypt without checking.";
  }
  if (/permission denied for schema/.test(reason))
    return ". Grant the role CREATE there, or name another with ?schema=.";
  if (/does not support SSL/.test(reason)) return ". Turn TLS on there, or set sslmode=prefer or sslmode=disable.";
  if (/no encryption|SSL off|(SSL|TLS).*required|insecure/i.test(reason))
    return ". Add sslmode=require to the address.";
  return "";
}
