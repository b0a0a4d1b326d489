import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";
import type { Random } from "./random.ts";

const FATES = [...Array(12).fill("deliver"), "drop", "lose answer", "cut answer", "double"] as const;

const lost = () => new TypeError("The simulated network lost it.");

/** Breaks a guard on purpose, to show that the simulation notices. */
interface Tampering {
  /** Rewrites the second copy of a doubled request. */
  doubled?(init): object;
  /** Rewrites the text of every answer. */
  answer?(text: string): string;
}

/** Holds every request and every answer until `step` picks it, so the seed alone decides the order of events. */
export class SteppedNetwork {
  faulty = true;
  readonly #held: ((fate: string) => Promise<void> | void)[] = [];

  constructor(
    private readonly random: Random,
    private readonly tampering: Tampering = {},
  ) {}

  get busy() {
    return this.#held.length > 0;
  }

  fetch = (url, { signal, ...init }) =>
    new Promise<Response>((resolve, reject) => {
      const { doubled = (same) => same, answer = (same) => same } = this.tampering;
      const exchange = async (request) => answer(await (await fetch(url, request)).text());
      this.#held.push(async (fate) => {
        if (fate === "drop") return reject(lost());
        if (fate === "double") this.#held.push(async () => void (await exchange(doubled(init))));
        const text = await exchange(init);
        const received = fate === "cut answer" ? text.slice(0, text.length >> 1) : text;
        this.#held.push(() => (fate === "lose answer" ? reject(lost()) : resolve(new Response(received))));
      });
    });

  async step() {
    const [message] = this.#held.splice(this.random.below(this.#held.length), 1);
    const fate = this.faulty ? this.random.pick(FATES) : "deliver";
    await message?.(fate);
    return message ? fate : "idle";
  }
}

/** The same faults in real time, for clients that sync by themselves. Sockets are cut at random messages. */
export function timedNetwork(random: Random) {
  const network = {
    faulty: true,
    async fetch(url, init) {
      const fate = network.faulty ? random.pick(FATES) : "deliver";
      if (network.faulty) await sleep(random.below(15));
      if (fate === "drop") throw lost();
      const isStream = init.headers.accept === "text/event-stream";
      if (fate === "double" && !isStream) {
        void sleep(random.below(100))
          .then(async () => (await fetch(url, { ...init, signal: undefined })).text())
          .catch(() => {});
      }
      const response = await fetch(url, init);
      if (isStream || fate === "deliver" || fate === "double") return response;
      const text = await response.text();
      if (fate === "lose answer") throw lost();
      return new Response(text.slice(0, text.length >> 1));
    },
    WebSocket: class extends WebSocket {
      override emit(event, ...args) {
        if (event !== "message") return super.emit(event, ...args);
        if (network.faulty && random.below(12) === 0) this.terminate();
        return this.readyState === WebSocket.OPEN && super.emit(event, ...args);
      }
    },
  };
  return network;
}
