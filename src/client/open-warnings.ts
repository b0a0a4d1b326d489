// Mistakes in a call of `open` that would otherwise go unnoticed. The container opens all the same.
import { quote } from "../core/errors.ts";
import type { ContainerKind } from "../core/model.ts";
import type { OpenOptions } from "./api/container.ts";
import type { Replica } from "./replica/replica.ts";

/** A record, so that the compiler asks for each new option here. */
const KNOWN_OPTIONS: Record<keyof OpenOptions, true> = {
  kind: true,
  template: true,
  title: true,
  location: true,
  locationPoint: true,
  syncSettings: true,
  create: true,
  scope: true,
};

export function warnOfUnknownOptions(ref: string, options: OpenOptions): void {
  for (const name of Object.keys(options)) {
    if (Object.hasOwn(KNOWN_OPTIONS, name)) continue;
    const known = Object.keys(KNOWN_OPTIONS).join(", ");
    console.warn(`Tidemark: open(${quote(ref)}) ignores the option ${quote(name)}. It knows ${known}.`);
  }
}

/** The container's kind may be known only once the server has been reached. */
export function warnOfOtherKind(ref: string, wanted: ContainerKind, replica: Replica): void {
  function check(): void {
    const kind = replica.meta.description?.kind;
    if (!kind) return;
    stop();
    if (kind !== wanted) {
      console.warn(`Tidemark: container ${quote(ref)} is of kind ${kind}, not ${wanted}. A kind never changes.`);
    }
  }
  const stop = replica.changed.add(check);
  check();
}
