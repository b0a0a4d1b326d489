// A webhook's receiver on loopback. It checks each signature, and fails, hangs up or goes down now and then.
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Webhook } from "standardwebhooks";
import { ask } from "./wire.mjs";

const DEPLOY = "mutation ($declarations: JSON!) { deploy(declarations: $declarations, confirmed: true) { applied } }";

export class WebhookReceiver {
  /** By container, the revisions in the order in which they came. */
  heard = {};
  surprises = [];
  isDown = false;
  refused = 0;
  #verifier;
  #http = createServer((request, response) => this.#receive(request, response).catch(() => response.destroy()));

  constructor(random) {
    this.random = random;
  }

  /** Deploys a webhook for the devices' marks, of which each commit writes one. */
  async start(server) {
    await once(this.#http.listen(0, "127.0.0.1"), "listening");
    const marks = { url: `http://127.0.0.1:${this.#http.address().port}/`, collections: ["marks"] };
    await ask(server, DEPLOY, { declarations: { version: 1, templates: {}, webhooks: { marks } } });
    this.#verifier = new Webhook((await ask(server, "{ webhooks { secret } }")).webhooks[0].secret);
  }

  close() {
    this.#http.close();
    this.#http.closeAllConnections();
  }

  async #receive(request, response) {
    const body = await text(request);
    if (this.isDown || this.random() < 0.002) {
      this.refused++;
      return response.writeHead(503).end();
    }
    try {
      const { container, revision } = this.#verifier.verify(body, request.headers).data;
      this.heard[container.id] ??= [];
      this.heard[container.id].push(revision);
    } catch (error) {
      this.surprises.push(`a webhook's message did not verify: ${error.message}`);
    }
    return this.random() < 0.002 ? response.destroy() : response.end();
  }
}

/** A message may come again, but none may come before all that precede it have. One line for each violation. */
export function checkHeard(heard, lastRevisions) {
  const violations = [];
  for (const [container, last] of Object.entries(lastRevisions)) {
    let reached = 0;
    for (const revision of heard[container] ?? []) {
      if (revision > reached + 1) violations.push(`webhook skipped: revision ${revision} came after ${reached}`);
      reached = Math.max(reached, revision);
    }
    if (reached !== last) violations.push(`webhook missed: it heard up to revision ${reached} of ${last}`);
  }
  return violations;
}
