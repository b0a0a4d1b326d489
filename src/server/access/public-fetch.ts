import { lookup } from "node:dns";
import { request as httpRequest, type IncomingMessage, type OutgoingHttpHeaders, type RequestOptions } from "node:http";
import { request as httpsRequest } from "node:https";
import { BlockList, isIP, type LookupFunction } from "node:net";

const MAX_BYTES = 512 * 1024;

function blockList(family: "ipv4" | "ipv6", subnets: string): BlockList {
  const list = new BlockList();
  for (const subnet of subnets.split(/\s+/)) {
    const [network, bits] = subnet.split("/");
    list.addSubnet(network as string, Number(bits), family);
  }
  return list;
}

const PRIVATE_V4 = blockList(
  "ipv4",
  `0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24 192.168.0.0/16
   198.18.0.0/15 224.0.0.0/3`,
);
const GLOBAL_V6 = blockList("ipv6", "2000::/3");
/** Teredo and 6to4 carry an IPv4 address inside, which may be private. */
const TUNNELLED_V6 = blockList("ipv6", "2001::/32 2002::/16");

/** Judges an address, or `localhost`. Other names are judged by what they resolve to, at each connection. */
export function isPrivateHost(host: string): boolean {
  const address = host.replace(/^\[|\]$/g, "");
  if (isIP(address) === 4) return PRIVATE_V4.check(address, "ipv4");
  if (isIP(address) === 6) return !GLOBAL_V6.check(address, "ipv6") || TUNNELLED_V6.check(address, "ipv6");
  return /(^|\.)localhost\.?$/.test(host);
}

/** The socket connects to the very addresses that were checked, so a name cannot change its answer in between. */
const lookupPublic: LookupFunction = (hostname, options, callback) => {
  lookup(hostname, { ...options, all: true }, (error, addresses) => {
    const first = addresses?.[0];
    if (error || !first) callback(error ?? new Error(`${hostname} has no address.`), []);
    else if (addresses.some(({ address }) => isPrivateHost(address))) callback(privateAddress(hostname), []);
    else if (options.all) callback(null, addresses);
    else callback(null, first.address, first.family);
  });
};

function privateAddress(hostname: string): Error {
  return new Error(`${hostname} is a private address.`);
}

export interface GuardedRequest extends Pick<RequestOptions, "method" | "agent" | "signal"> {
  headers: OutgoingHttpHeaders;
  allowPrivate: boolean;
  body?: string | undefined;
}

/** A request to an address that a tenant chose. Follows no redirect. */
export function requestGuarded(
  url: URL,
  { allowPrivate, headers, body, ...options }: GuardedRequest,
): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    // An address that is written out is never looked up.
    if (!allowPrivate && isIP(url.hostname.replace(/^\[|\]$/g, "")) && isPrivateHost(url.hostname)) {
      throw privateAddress(url.hostname);
    }
    const request = url.protocol === "https:" ? httpsRequest : httpRequest;
    const guarded = {
      headers: { "user-agent": "tidemark", ...headers },
      lookup: allowPrivate ? undefined : lookupPublic,
    };
    request(url, { agent: false, ...options, ...guarded }, resolve)
      .on("error", reject)
      .end(body);
  });
}

interface DocumentRequest {
  allowPrivate: boolean;
  signal: AbortSignal;
  headers?: Record<string, string>;
  /** Makes it a POST. */
  body?: string;
}

/** Gets a small document from an address that a tenant chose. Follows no redirect. */
export async function fetchDocument(
  url: URL,
  { allowPrivate, signal, headers: given, body }: DocumentRequest,
): Promise<string> {
  const method = body === undefined ? "GET" : "POST";
  const headers = { accept: "application/json", ...given };
  const response = await requestGuarded(url, { allowPrivate, signal, method, headers, body });
  if (response.statusCode !== 200) {
    response.destroy();
    throw new Error(`${url.host} answered with HTTP ${response.statusCode}.`);
  }
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    bytes += chunk.length;
    if (bytes > MAX_BYTES) throw new Error(`${url.host} sent more than ${MAX_BYTES} bytes.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}
