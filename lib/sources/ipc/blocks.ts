import { prefetch } from "../../bitcoin/prefetch.ts";
import type { BlockRef, RawBlock } from "../../bitcoin/references.ts";
import { onAbort } from "../../common/async.ts";
import { UnsupportedError } from "../../common/errors.ts";
import { absentBlock, prunedBlock } from "../failures.ts";
import { rawBlockKey } from "../shared/facts.ts";
import type { IpcCaller } from "./caller.ts";

const READ = { label: "Chain.readBlocks", isLarge: true };

/** One call takes blocks from the reader until it has so many bytes, or so many blocks. */
const BYTES_PER_CALL = 2 ** 19;
const BLOCKS_PER_CALL = 128;

/** How far a stream that shares its blocks reads ahead. */
const SHARED_AHEAD = { requests: 3, group: 32 };

/** Chain's reader, which fetches ahead. */
interface OpenReader {
  readonly blocks: AsyncIterator<RawBlock>;
  readonly controller: AbortController;
  /** The index of the block that it gives next. */
  position: number;
}

/** Chain does not say why it lacks a block, so this asks whether the node has pruned that far. */
async function explainAbsence(caller: IpcCaller, ref: BlockRef): Promise<Error> {
  const lastPruned = await lastPrunedHeight(caller);
  return ref.height <= lastPruned ? prunedBlock(ref) : absentBlock(ref, "it has no data for it");
}

/** The height of the last block that the node has pruned, or -1. */
export async function lastPrunedHeight(caller: IpcCaller): Promise<number> {
  const hasPruned = await caller.call(
    { label: "Chain.havePruned" },
    [],
    ({ chain }, _, options) => chain.havePruned(options),
  );
  if (!hasPruned) return -1;
  const height = await caller.call(
    { label: "Chain.getPruneHeight" },
    [],
    ({ chain }, _, options) => chain.getPruneHeight(options),
  );
  return height ?? -1;
}

/** Yields blocks for a lone stream. After a failure it goes on from the first that has not come. */
async function* readAlone(
  caller: IpcCaller,
  refs: readonly BlockRef[],
  maxBytes: number,
): AsyncIterable<RawBlock> {
  const bytesPerCall = Math.min(BYTES_PER_CALL, maxBytes);
  let reader: OpenReader | undefined;
  let done = 0;

  /** Gives no block if the node lacks the next one. */
  const takeSome = (): Promise<RawBlock[]> =>
    caller.call(READ, [refs[done].hash], async ({ chain }, _, { signal }) => {
      if (reader?.position !== done) {
        reader?.controller.abort();
        const controller = new AbortController();
        const options = { signal: controller.signal, maxBytes };
        reader = {
          blocks: chain.readBlocks(refs.slice(done), options),
          controller,
          position: done,
        };
      }
      const current = reader;
      const close = (): void => {
        current.controller.abort();
        if (reader === current) reader = undefined;
      };
      const stopListening = onAbort(signal, close);
      const blocks: RawBlock[] = [];
      let bytes = 0;
      try {
        while (bytes < bytesPerCall && blocks.length < BLOCKS_PER_CALL) {
          const next = await current.blocks.next();
          if (next.done) break;
          current.position++;
          blocks.push(next.value);
          bytes += next.value.data.length;
        }
      } catch (error) {
        close();
        if (blocks.length === 0 && !(error instanceof UnsupportedError)) throw error;
      } finally {
        stopListening();
      }
      return blocks;
    });

  try {
    while (done < refs.length) {
      const blocks = await takeSome();
      if (blocks.length === 0) throw await explainAbsence(caller, refs[done]);
      done += blocks.length;
      for (const block of blocks) yield block;
    }
  } finally {
    reader?.controller.abort();
  }
}

/** Tries once to read some blocks. From the first that the node lacks on, it gives `null`. */
function tryToRead(
  caller: IpcCaller,
  refs: readonly BlockRef[],
  signal: AbortSignal,
): Promise<(Uint8Array | null)[]> {
  return caller.callOnce(READ.label, [refs[0].hash], signal, async ({ chain }, _, options) => {
    const blocks: Uint8Array[] = [];
    try {
      for await (const { data } of chain.readBlocks(refs, options)) blocks.push(data);
    } catch (error) {
      if (!(error instanceof UnsupportedError)) throw error;
    }
    return refs.map((_, index) => blocks[index] ?? null);
  });
}

/** Gives these blocks, of which another stream may have read some. One that is missing is empty. */
async function fetchShared(caller: IpcCaller, refs: BlockRef[]): Promise<RawBlock[]> {
  const { work, context } = caller;
  const blocks = await context.persist(READ, (signal) =>
    work.facts.getAll<Uint8Array | null>({
      keys: refs.map(({ hash }) => rawBlockKey(hash)),
      way: READ.label,
      async fetch(indexes): Promise<PromiseSettledResult<Uint8Array | null>[]> {
        const wanted = indexes.map((index) => refs[index]);
        const read = await work.send(signal, () => tryToRead(caller, wanted, signal));
        return read.map((value) => ({ status: "fulfilled", value }));
      },
      sizeOf: (data) => data?.length,
    }, signal));
  return refs.map((ref, index) => ({ ...ref, data: blocks[index] ?? new Uint8Array() }));
}

async function* readShared(
  caller: IpcCaller,
  refs: readonly BlockRef[],
  maxBytes: number,
): AsyncIterable<RawBlock> {
  const { work, context } = caller;
  const limits = { ...SHARED_AHEAD, bytes: maxBytes };
  for await (const block of prefetch(refs, (group) => fetchShared(caller, group), limits)) {
    if (block.data.length === 0) throw await explainAbsence(caller, block);
    yield { ...block, data: await work.compute(context.signal, () => block.data.slice()) };
  }
}

/** Yields these blocks over Chain. */
export function readChainBlocks(
  caller: IpcCaller,
  refs: readonly BlockRef[],
  maxBytes: number,
): AsyncIterable<RawBlock> {
  const read = caller.work.hasSeveralStreams ? readShared : readAlone;
  return read(caller, refs, maxBytes);
}
