import { lstatSync, readdirSync } from "node:fs";
import { join, relative, sep } from "node:path";
import type { AsyncSubscription, Event } from "@parcel/watcher";
import { ignore } from "../../protocol/timing.ts";
import { STATE_DIRECTORY } from "../state.ts";

/** Gathers the paths at which a folder changes. The path "" says that anything may have. */
export class Watcher {
  /** When the last change that has not been taken came. */
  changedAt: number | undefined;
  #changed = new Set<string>();
  #arrivals = new Set<string>();
  #subscription: AsyncSubscription | undefined;

  constructor(
    private readonly root: string,
    private readonly onChange: () => void,
    private readonly onFailure: (error: Error) => void,
  ) {}

  get isWatching(): boolean {
    return this.#subscription !== undefined;
  }

  async start(): Promise<void> {
    // Named, or it would look for Watchman first.
    const backend = ({ linux: "inotify", win32: "windows" } as const)[process.platform as "linux" | "win32"];
    const options = { ignore: [join(this.root, STATE_DIRECTORY)], backend };
    try {
      const { default: watcher } = await import("@parcel/watcher");
      this.#subscription = await watcher.subscribe(this.root, (error, events) => this.#note(error, events), options);
    } catch (error) {
      this.onFailure(error as Error);
    }
  }

  async stop(): Promise<void> {
    // It fails if the folder is gone, and then there is nothing to stop.
    await this.#subscription?.unsubscribe().catch(ignore);
    this.#subscription = undefined;
  }

  /** The paths that have changed since the last call. */
  async take(): Promise<Set<string>> {
    const changed = this.#changed;
    const arrivals = [...this.#arrivals];
    this.#changed = new Set();
    this.#arrivals = new Set();
    this.changedAt = undefined;
    // With inotify, the folders inside one that arrives are not watched, or are reported under their old paths.
    const mustRestart = process.platform === "linux" && arrivals.some(holdsFolders);
    if (mustRestart) {
      await this.stop();
      await this.start();
    }
    if (mustRestart || !this.isWatching) changed.add("");
    return changed;
  }

  #note(error: Error | null, events: readonly Event[] = []): void {
    if (error) this.#changed.add("");
    for (const { type, path } of events) {
      this.#changed.add(relative(this.root, path).split(sep).join("/").normalize("NFC"));
      // A deletion and a creation at one path come as an update.
      if (type !== "delete") this.#arrivals.add(path);
    }
    this.changedAt = Date.now();
    this.onChange();
  }
}

function holdsFolders(place: string): boolean {
  try {
    if (!lstatSync(place).isDirectory()) return false;
    return readdirSync(place, { withFileTypes: true }).some((entry) => entry.isDirectory());
  } catch {
    // It is gone again or cannot be read, which the scan reports.
    return false;
  }
}
