// Rules blocks out by their BIP 158 filters, where that is cheaper than reading them.

import { filterMayMatch, isCoveredByFilters, MAX_FILTER_BYTES } from "../../bitcoin/filter.ts";
import { prefetch } from "../../bitcoin/prefetch.ts";
import type { BlockRef } from "../../bitcoin/references.ts";
import type { ScriptSet } from "../../bitcoin/script_set.ts";
import { ProtocolError } from "../../common/errors.ts";
import { decodeHex } from "../../common/hex.ts";
import { RpcErrorCode } from "../../rpc/codes.ts";
import type { RpcCaller } from "../rpc/caller.ts";
import { asRecord, asText, type SourceCall } from "../rpc/calls.ts";

const INFO = { label: "getblockfilter", isLarge: true } as const;

/** The count of bytes is no limit here: a filter is far smaller than the block that it allows for. */
const AHEAD = { bytes: Infinity, requests: 2, group: 64 };

/** A full block's filter has about this size. */
const USUAL_FILTER_BYTES = 30_000;
/** To match so few scripts costs less than to ask for a block, however small it is. */
const FREE_SCRIPTS = 400;

/** Core has one code for an index that is off and for one that lags. Only its text tells. */
const INDEX_IS_OFF = /not enabled/i;
const NO_FILTER_YET: ReadonlySet<number> = new Set([
  RpcErrorCode.MiscError,
  RpcErrorCode.InvalidAddressOrKey,
  RpcErrorCode.InternalError,
]);

/** Every filter holds at least its count, so no bytes stand for no filter. */
const NO_FILTER = new Uint8Array();

/** Gives a block's basic filter. It is empty if the index does not have that block. */
export function getFilter({ hash }: BlockRef): SourceCall<Uint8Array> {
  return {
    method: INFO.label,
    params: [hash],
    read(result): Uint8Array {
      const hex = asText(asRecord(result).filter, "filter");
      if (hex.length > 2 * MAX_FILTER_BYTES) throw new Error("it is larger than any filter");
      return decodeHex(hex);
    },
    readError: ({ code, message }) =>
      NO_FILTER_YET.has(code) && !INDEX_IS_OFF.test(message) ? NO_FILTER : undefined,
    fact: { key: `filter ${hash}`, sizeOf: ({ length }) => length === 0 ? undefined : length },
  };
}

/**
 * Every script is hashed anew for each filter, so a filter pays only up to a number of scripts. That
 * is higher for a larger block, and for a dearer route to the block. At this limit, the filter
 * costs about half of what it may save.
 */
function scriptLimitOf(filterBytes: number, scriptsForFullBlock: number): number {
  return FREE_SCRIPTS + scriptsForFullBlock * filterBytes / USUAL_FILTER_BYTES;
}

function areAllCovered(scripts: ScriptSet): boolean {
  for (let id = 0; id < scripts.size; id++) {
    if (!isCoveredByFilters(scripts.at(id))) return false;
  }
  return true;
}

/** The filters of one stream. */
export class BlockFilters {
  readonly #caller: RpcCaller;

  constructor(caller: RpcCaller) {
    this.#caller = caller;
  }

  /**
   * Gives those of `refs` that surely touch none of the scripts that the set has now. Filters are
   * used for up to `limit` scripts where blocks are full, and for fewer where they are smaller.
   */
  async ruleOut(
    refs: readonly BlockRef[],
    scripts: ScriptSet,
    limit: number,
  ): Promise<Set<BlockRef>> {
    const { work, context } = this.#caller;
    const ruledOut = new Set<BlockRef>();
    const isWorthIt = work.shortcuts.isOpen(INFO.label) && scripts.size <= limit;
    if (!isWorthIt || !areAllCovered(scripts)) return ruledOut;
    for await (const { ref, data } of prefetch(refs, (group) => this.#fetch(group), AHEAD)) {
      // An index that lacks one block is still being built, and lacks the later ones too.
      if (data.length === 0) break;
      if (scripts.size > scriptLimitOf(data.length, limit)) continue;
      const mayMatch = await work.compute(context.signal, () => this.#mayMatch(ref, data, scripts));
      if (!mayMatch) ruledOut.add(ref);
    }
    return ruledOut;
  }

  #mayMatch({ hash }: BlockRef, filter: Uint8Array, scripts: ScriptSet): boolean {
    try {
      return filterMayMatch(filter, hash, scripts);
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.#caller.work.shortcuts.setAside(INFO.label);
      return true;
    }
  }

  async #fetch(refs: BlockRef[]): Promise<{ ref: BlockRef; data: Uint8Array }[]> {
    const filters = await this.#caller.work.shortcuts.try(
      this.#caller,
      INFO,
      (signal) => this.#caller.sendAllOnce(refs.map(getFilter), signal),
    );
    return refs.map((ref, index) => ({ ref, data: filters?.[index] ?? NO_FILTER }));
  }
}
