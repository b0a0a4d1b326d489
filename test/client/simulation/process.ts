import { memoryStorage, type Storage } from "../../../src/client/index.ts";

/** A user's device, whose storage outlives its processes. */
export class Device {
  /** Replaced to erase it. */
  disk: Storage = memoryStorage();
  /** The definition that its processes start with, if the world follows one. */
  app;

  constructor(
    readonly name: string,
    readonly user: string,
    readonly token: string,
  ) {}

  /** For asking the server as this device would. */
  get headers(): Record<string, string> {
    return { authorization: `Bearer ${this.token}`, ...(this.app && { "x-app-version": String(this.app.version) }) };
  }
}

/** One run of a client on a device. A crash can come just before or just after any write to its storage. */
export class Process {
  client;
  container;
  dead = false;
  /** After so many more appends it dies, and the one that it dies in lands or does not. */
  crash: { appends: number; lands: boolean } | undefined;
  savedCommits = 0;

  constructor(readonly device: Device) {}

  storage: Storage = {
    open: async (owner, onClosed) => {
      let { disk } = this.device;
      let partition = await disk.open(owner, onClosed);
      const isErased = () => disk !== this.device.disk;
      return {
        ...partition,
        read: async (log, after) => {
          if (!isErased()) return partition.read(log, after);
          disk = this.device.disk;
          partition = await disk.open(owner, onClosed);
          return { ...(await partition.read(log, after)), erased: true };
        },
        append: async (log, position, entries, replace) => {
          const crashes = this.crash !== undefined && this.crash.appends-- === 0;
          const reachesDisk = !this.dead && !isErased() && (!crashes || this.crash.lands);
          const landed = reachesDisk && (await partition.append(log, position, entries, replace));
          if (landed && entries[0].startsWith('{"t":"commits"')) this.savedCommits++;
          this.dead ||= crashes;
          if (this.dead) throw new Error("The process has crashed.");
          return landed;
        },
      };
    },
  };

  /** Whether a write reached the disk, even if a crash came before its acknowledgement. */
  async saves(write: (container) => Promise<unknown>): Promise<boolean> {
    const before = this.savedCommits;
    return (await this.survives(write(this.container))) || this.savedCommits > before;
  }

  /** Waits for a call of the client. Resolves to false if the process died in it. */
  async survives(call: Promise<unknown>): Promise<boolean> {
    try {
      await call;
      return true;
    } catch (error) {
      if (this.dead) return false;
      throw error;
    }
  }
}
