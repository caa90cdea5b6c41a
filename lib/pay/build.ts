// Has a wallet build and sign a payment. Nothing here changes which coins the wallet can spend.

import { fromSats } from "../bitcoin/amount.ts";
import type { Transaction } from "../bitcoin/transaction.ts";
import { BtcError, ConfigError, ProtocolError, RpcError } from "../common/errors.ts";
import type { OptionNames } from "../common/options.ts";
import { RpcErrorCode } from "../rpc/codes.ts";
import { outpointKey } from "../sources/outpoints.ts";
import { coinsOf } from "./journal.ts";
import type { Asker } from "./operation.ts";
import { paysAll, type StoredOutputs } from "./outputs.ts";
import { draftPayment, listSpendableCoins, signDraft, type SpendableCoin } from "./wallet_calls.ts";

/** `sendrawtransaction` refuses a higher rate, in sat/vB, though a wallet would sign it. */
const FEE_RATE_LIMIT = 10_000;
const FEE_RATE_TEXT = /^\d+(\.\d{1,3})?$/;

/** The satoshis that a first choice of coins leaves for the fee. */
const FIRST_FEE_MARGIN = 500n;

/** Core gives either code when the coins do not cover a payment. */
const FUNDING_CODES: readonly number[] = [
  RpcErrorCode.WalletError,
  RpcErrorCode.WalletInsufficientFunds,
];

/** How the wallet builds a payment, in Core's names. They count only while the id is new. */
export interface FundingOptions {
  /** The fee rate in sat/vB, with at most three decimals. Without it, the wallet estimates one. */
  fee_rate?: number | string;
  /** The count of blocks for the wallet's estimate. */
  conf_target?: number;
  /** The kind of that estimate. */
  estimate_mode?: "economical" | "conservative";
  /** Whether the transaction signals that it may be replaced. Without it, the wallet decides. */
  replaceable?: boolean;
}

export const FUNDING_OPTIONS: OptionNames<FundingOptions> = {
  fee_rate: true,
  conf_target: true,
  estimate_mode: true,
  replaceable: true,
};

/** What a wallet is asked to build. */
export interface Order {
  readonly outputs: StoredOutputs;
  readonly funding: FundingOptions;
}

/** Checks and copies the options that go to the wallet. */
export function readFunding(options: FundingOptions): FundingOptions {
  const { fee_rate, conf_target, estimate_mode, replaceable } = options;
  if (fee_rate !== undefined) {
    const rate = Number(fee_rate);
    if (!FEE_RATE_TEXT.test(String(fee_rate)) || rate === 0 || rate >= FEE_RATE_LIMIT) {
      throw new ConfigError(
        `Cannot use the fee_rate ${fee_rate}: give sat/vB above 0 and below ${FEE_RATE_LIMIT}, ` +
          "with at most three decimals",
      );
    }
  }
  // Core refuses a conf_target that comes without a mode.
  const mode = estimate_mode ?? (conf_target === undefined ? undefined : "economical");
  return { fee_rate, conf_target, estimate_mode: mode, replaceable };
}

async function buildFrom(
  asker: Asker,
  { outputs, funding }: Order,
  coins?: readonly SpendableCoin[],
): Promise<Transaction> {
  const amounts = Object.entries(outputs).map((
    [address, sats],
  ) => [address, fromSats(BigInt(sats))]);
  const inputs = coins?.map(({ txid, vout }) => ({ txid, vout }));
  const options = inputs ? { ...funding, inputs, add_inputs: false } : funding;
  let draft = await asker.one(draftPayment(Object.fromEntries(amounts), options));
  // `send` does not say why it has not signed. This call does, if the wallet is locked.
  if ("psbt" in draft) draft = await asker.one(signDraft(draft.psbt));
  if ("psbt" in draft) {
    throw new BtcError("Cannot pay: the wallet cannot sign for its coins by itself");
  }
  if (!paysAll(draft.transaction, outputs)) {
    throw new ProtocolError("Cannot pay: the wallet has built a transaction with other outputs");
  }
  return draft.transaction;
}

function totalOf(coins: readonly SpendableCoin[]): bigint {
  return coins.reduce((total, { sats }) => total + sats, 0n);
}

/** The smallest coin that covers `wanted`, or else the largest ones until they do or run out. */
function choose(largestFirst: readonly SpendableCoin[], wanted: bigint): SpendableCoin[] {
  const single = largestFirst.findLast(({ sats }) => sats >= wanted);
  if (single !== undefined) return [single];
  const chosen: SpendableCoin[] = [];
  let total = 0n;
  for (const coin of largestFirst) {
    if (total >= wanted) break;
    chosen.push(coin);
    total += coin.sats;
  }
  return chosen;
}

/** Only the wallet knows the fee, so the margin for it grows until the wallet agrees. */
async function buildFromSome(
  asker: Asker,
  order: Order,
  coins: readonly SpendableCoin[],
): Promise<Transaction | undefined> {
  const amount = Object.values(order.outputs).reduce((total, sats) => total + BigInt(sats), 0n);
  if (totalOf(coins) <= amount) return undefined;
  const largestFirst = coins.toSorted((a, b) => Number(b.sats - a.sats));
  let margin = FIRST_FEE_MARGIN;
  while (true) {
    const chosen = choose(largestFirst, amount + margin);
    try {
      return await buildFrom(asker, order, chosen);
    } catch (error) {
      if (!(error instanceof RpcError && FUNDING_CODES.includes(error.code))) throw error;
    }
    if (chosen.length === coins.length) return undefined;
    margin = 2n * (totalOf(chosen) - amount);
  }
}

/**
 * Builds a payment that spends none of the `held` coins. It gives `undefined` if the wallet could
 * pay, but not without them.
 *
 * The wallet's own choice of coins is the better one, so it is tried first. Core can be told to
 * avoid a coin only by locking it, so after that the coins are chosen here.
 */
export async function build(
  asker: Asker,
  order: Order,
  held: ReadonlySet<string>,
): Promise<Transaction | undefined> {
  const walletsChoice = await buildFrom(asker, order);
  if (!coinsOf(walletsChoice).some((coin) => held.has(coin))) return walletsChoice;
  const coins = await asker.one(listSpendableCoins);
  const free = coins.filter((coin) => !held.has(outpointKey(coin)));
  const confirmed = free.filter(({ isConfirmed }) => isConfirmed);
  const fromConfirmed = await buildFromSome(asker, order, confirmed);
  if (fromConfirmed !== undefined || confirmed.length === free.length) return fromConfirmed;
  return await buildFromSome(asker, order, free);
}
