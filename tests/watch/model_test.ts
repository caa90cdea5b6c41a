import * as fc from "fast-check";
import assert from "node:assert/strict";
import { type BlockRef, ConnectionError, UnsupportedError } from "../../mod.ts";
import { blockEvents } from "../../lib/watch/blocks.ts";
import { type ChainSource, ORIGIN } from "../../lib/sources/source.ts";
import { Watch } from "../../lib/watch/stream.ts";
import { range, seeded } from "../support/helpers.ts";

type Happening = [
  "quiet" | "mine" | "reorg" | "back" | "disconnect" | "crash" | "resume",
  number,
  number,
];
const happenings = fc.array(
  fc.tuple(
    fc.constantFrom(
      ..."quiet quiet quiet quiet mine reorg back disconnect crash resume".split(" "),
    ),
    fc.nat(12),
    fc.nat(12),
  ),
  { maxLength: 80, size: "max" },
) as fc.Arbitrary<Happening[]>;

const DONE = new Error("The script is over");

/** A node to which something happens before each answer. */
class ModelNode implements ChainSource {
  active: string[] = [];
  wantsResume = false;
  readonly known = new Map<string, BlockRef & { previousHash: string }>();
  #earlier: string[] = [];
  #made = 0;

  constructor(readonly script: Happening[], readonly mayForget: boolean) {
    this.#mine(20);
  }

  #mine(count: number) {
    for (const _ of range(count)) {
      const hash = `${++this.#made}`.padStart(64, "0");
      this.known.set(hash, {
        hash,
        height: this.active.length,
        previousHash: this.active.at(-1) ?? ORIGIN.hash,
      });
      this.active.push(hash);
    }
  }

  async #happen() {
    await undefined;
    const [kind, depth, length] = this.script.shift() ?? [];
    if (kind === "mine") this.#mine(depth! * length!);
    if (kind === "reorg" || (kind === "crash" && this.mayForget)) {
      this.#earlier = kind === "reorg" ? [...this.active] : [];
      for (const hash of this.active.splice(Math.max(1, this.active.length - depth!))) {
        if (kind === "crash") this.known.delete(hash);
      }
      this.#mine(length!);
    }
    if (kind === "back" && this.#earlier.length > 0) {
      [this.active, this.#earlier] = [this.#earlier, this.active];
    }
    if (kind === "resume") this.wantsResume = !this.mayForget;
    if (kind === "disconnect" || kind === "crash") throw new ConnectionError("lost");
  }

  async tip() {
    await this.#happen();
    return { height: this.active.length - 1, hash: this.active.at(-1)! };
  }

  async waitTip(known: BlockRef) {
    if (this.script.length === 0 && known.hash === this.active.at(-1)) throw DONE;
    return await this.tip();
  }

  hashAt = async (height: number) => (await this.#happen(), this.active[height] ?? null);
  find = async (hash: string) => (await this.#happen(), this.known.get(hash) ?? null);
  firstStored = () => Promise.resolve(0);

  async after({ height, hash }: BlockRef, count: number) {
    await this.#happen();
    const following = height < 0 || this.active[height] === hash
      ? this.active.slice(height + 1, height + 1 + count)
      : [];
    return following.map((each) => this.known.get(each)!);
  }

  async *blocks(refs: readonly BlockRef[]) {
    for (const ref of refs) {
      await this.#happen();
      if (!this.known.has(ref.hash)) throw new UnsupportedError("pruned");
      yield { ...ref, data: new TextEncoder().encode(ref.hash) };
    }
  }
}

Deno.test("through bursts, reorgs, disconnects, crashes and resumes, the events rebuild the chain", async () => {
  await fc.assert(
    fc.asyncProperty(
      happenings,
      fc.boolean(),
      fc.integer({ min: 1, max: 4 }),
      fc.boolean(),
      async (script, raw, confirmations, mayForget) => {
        const node = new ModelNode([...script], mayForget);
        const replayed: string[] = [];
        for (let from: string | number = -1;;) {
          const watch = new Watch<ChainSource>(
            node,
            new AbortController().signal,
            undefined,
            () => Promise.resolve(),
          );
          try {
            for await (
              const event of blockEvents(watch, {
                from,
                confirmations,
                blocks: raw ? "raw" : undefined,
              })
            ) {
              if (event.type === "connected") {
                assert.equal(
                  replayed.push(event.hash) - 1,
                  event.height,
                );
              } else {assert.deepEqual([replayed.pop(), replayed.length], [
                  event.hash,
                  event.height,
                ]);}
              assert.equal(from = event.cursor, replayed.at(-1));
              if (raw && event.type === "connected") {
                assert.equal(
                  new TextDecoder().decode((event as { block: Uint8Array }).block),
                  event.hash,
                );
              }
              if (node.wantsResume) break;
            }
            node.wantsResume = false;
          } catch (error) {
            if (error === DONE) break;
            // A stream does not wait for a node that has never answered it.
            if (!(error instanceof ConnectionError)) throw error;
          }
        }
        assert.deepEqual(replayed, node.active.slice(0, replayed.length));
        assert.ok(replayed.length >= node.active.length - confirmations + 1);
      },
    ),
    seeded(1500),
  );
});
