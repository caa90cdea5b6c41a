// The options of Mining and of its templates.

import type { CallOptions } from "../../common/async.ts";
import { checkInteger, type OptionNames } from "../../common/options.ts";
import type { BlockCreateOptionsInit } from "../../generated/ipc/mining.ts";
import { CALL_OPTION_NAMES } from "../session/call_options.ts";
import type { WaitOptions } from "../session/waits.ts";

/** Options of `Mining.createNewBlock`. The defaults are Core's, on every version. */
export interface CreateBlockOptions extends CallOptions {
  /**
   * Whether to fill the block from the mempool.
   *
   * @default {true}
   */
  useMempool?: boolean;
  /**
   * The weight units kept for the header and the coinbase, from 2,000 to 4,000,000.
   *
   * @default {8000}
   */
  blockReservedWeight?: number;
  /**
   * The signature operations kept for the coinbase's outputs, up to 80,000.
   *
   * @default {400}
   */
  coinbaseOutputMaxAdditionalSigops?: number;
  /**
   * Whether to wait until the node has caught up, which a fresh regtest chain never has. It has an
   * effect from Core 31 on.
   *
   * @default {true}
   */
  cooldown?: boolean;
}

/** Options of `Mining.checkBlock`. */
export interface CheckBlockOptions extends CallOptions {
  /**
   * Whether the merkle root must be right.
   *
   * @default {true}
   */
  checkMerkleRoot?: boolean;
  /**
   * Whether the proof of work must be right.
   *
   * @default {true}
   */
  checkPow?: boolean;
}

/** Options of `Mining.templates`. */
export interface TemplateStreamOptions extends Omit<CreateBlockOptions, "timeout"> {
  /**
   * The satoshis by which fees must rise for a new template.
   *
   * @default {1n}
   */
  feeThreshold?: bigint;
}

/** Options of `BlockTemplate.waitNext`. */
export interface WaitNextOptions extends WaitOptions {
  /** The satoshis by which fees must rise for a new template. Without it, only a new tip counts. */
  feeThreshold?: bigint;
}

export const CREATE_BLOCK_NAMES: OptionNames<CreateBlockOptions> = {
  ...CALL_OPTION_NAMES,
  useMempool: true,
  blockReservedWeight: true,
  coinbaseOutputMaxAdditionalSigops: true,
  cooldown: true,
};

export const CHECK_BLOCK_NAMES: OptionNames<CheckBlockOptions> = {
  ...CALL_OPTION_NAMES,
  checkMerkleRoot: true,
  checkPow: true,
};

export const TEMPLATE_STREAM_NAMES: OptionNames<TemplateStreamOptions> = {
  ...CREATE_BLOCK_NAMES,
  feeThreshold: true,
};

export const WAIT_NEXT_NAMES: OptionNames<WaitNextOptions> = {
  ...CALL_OPTION_NAMES,
  feeThreshold: true,
};

const MIN_RESERVED_WEIGHT = 2000;
const MAX_BLOCK_WEIGHT = 4_000_000;
const MAX_BLOCK_SIGOPS = 80_000;

/** What the node is sent. Every field is written, because 30.x has other defaults. */
export function toCreateParams(options: CreateBlockOptions): BlockCreateOptionsInit {
  const { useMempool = true, blockReservedWeight = 8000 } = options;
  const sigops = options.coinbaseOutputMaxAdditionalSigops ?? 400;
  checkInteger("blockReservedWeight", blockReservedWeight, MIN_RESERVED_WEIGHT, MAX_BLOCK_WEIGHT);
  checkInteger("coinbaseOutputMaxAdditionalSigops", sigops, 0, MAX_BLOCK_SIGOPS);
  return { useMempool, blockReservedWeight, coinbaseOutputMaxAdditionalSigops: sigops };
}
