import type { Logger } from "../../../logger.ts";
import type { BlockStore, BlockStoreProblem } from "./block-store.ts";

/** A bucket charges for each request, so one that works is asked seldom. */
const SOUND_FOR_MS = 10_000;
const FAULTY_FOR_MS = 1000;

/** Whether the block store lets this server in. Each change is logged. */
export class BlockStoreHealth {
  #problem: BlockStoreProblem | undefined;
  #nextProbeAt = 0;

  constructor(
    private readonly blockStore: BlockStore,
    private readonly logger: Logger,
  ) {}

  /** What the last probe found. It never waits, and starts the next probe if that is due. */
  problem(): BlockStoreProblem | undefined {
    if (Date.now() >= this.#nextProbeAt) void this.probe();
    return this.#problem;
  }

  async probe(): Promise<void> {
    this.#nextProbeAt = Number.POSITIVE_INFINITY;
    const problem = await this.blockStore.probe?.();
    if (problem && problem.message !== this.#problem?.message) {
      this.logger.error(`${problem.message} Files will fail: check --s3-url, --s3-region and the credentials.`);
    }
    if (!problem && this.#problem) this.logger.info("The block store works again");
    this.#problem = problem;
    this.#nextProbeAt = Date.now() + (problem ? FAULTY_FOR_MS : SOUND_FOR_MS);
  }
}
