import type { ScriptBlock } from "../address_ledger.ts";
import { REMEMBERED_BLOCKS } from "../walk.ts";

/** Older blocks are forgotten beyond so many movements, which take some tens of megabytes. */
const MAX_MOVEMENTS = 50_000;

/** What a run has reported of its last blocks, to undo them even if the node no longer has them. */
export class RecentBlocks {
  readonly #blocks = new Map<string, ScriptBlock>();
  #movementCount = 0;

  get(hash: string): ScriptBlock | undefined {
    return this.#blocks.get(hash);
  }

  /** A block that is known already keeps its age. */
  set(block: ScriptBlock): void {
    this.#movementCount += block.movements.length - (this.get(block.hash)?.movements.length ?? 0);
    this.#blocks.set(block.hash, block);
    for (const hash of this.#blocks.keys()) {
      const fits = this.#blocks.size <= REMEMBERED_BLOCKS && this.#movementCount <= MAX_MOVEMENTS;
      if (fits || this.#blocks.size === 1) return;
      this.delete(hash);
    }
  }

  delete(hash: string): void {
    this.#movementCount -= this.get(hash)?.movements.length ?? 0;
    this.#blocks.delete(hash);
  }
}
