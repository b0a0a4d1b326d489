import type { Frame } from "../../../../core/files/frames.ts";
import type { Container } from "../../../store/container.ts";
import { packHasBlocks } from "../../../store/files/packs.ts";
import type { BlockContext } from "./context.ts";
import { findDoubtful } from "./damage.ts";
import { holdBlocks, scopeOf } from "./holdings.ts";
import { handledLater, PackWriter, removePack } from "./pack-writer.ts";

/**
 * Stores the verified blocks of one request. They are written even if another container has them, and replace that
 * copy unread, so that not even the time taken tells a caller what others have. The collector frees the older copy.
 */
export class Intake {
  readonly #inPack = new Set<string>();
  #pack: PackWriter | undefined;
  #sealing: Promise<void> = Promise.resolve();

  private constructor(
    private readonly context: BlockContext,
    private readonly container: Container,
  ) {}

  /** What `work` added is stored even if it fails, so that the next try has less to send. */
  static async run(context: BlockContext, container: Container, work: (intake: Intake) => Promise<void>) {
    const intake = new Intake(context, container);
    try {
      await work(intake);
    } finally {
      await intake.#startSeal();
      await intake.#sealing;
    }
  }

  async add(frame: Frame): Promise<void> {
    if (this.#inPack.has(frame.hash)) return;
    this.#inPack.add(frame.hash);
    this.#pack ??= new PackWriter(this.context.store, this.context.blockStore, scopeOf(this.container));
    await this.#pack.add(frame);
    if (this.#pack.isFull) await this.#startSeal();
  }

  /** One pack goes to disk while the next is filled. */
  async #startSeal(): Promise<void> {
    const pack = this.#pack;
    const earlier = this.#sealing;
    this.#pack = undefined;
    this.#inPack.clear();
    if (pack) this.#sealing = handledLater(this.#seal(pack, earlier));
    await earlier;
  }

  async #seal(pack: PackWriter, earlier: Promise<void>): Promise<void> {
    const { store, blockStore, later } = this.context;
    let used = true;
    try {
      await earlier;
      const hashes = pack.blocks.map(({ hash }) => hash);
      const doubtful = await findDoubtful(this.context, this.container.id, hashes);
      await pack.seal(async (tx) => {
        await holdBlocks(this.context, tx, this.container, pack.blocks, doubtful);
        used = await packHasBlocks(tx, pack.id);
      });
    } catch (error) {
      later(pack.discard());
      throw error;
    }
    if (!used) later(removePack(store, blockStore, pack.id));
  }
}
