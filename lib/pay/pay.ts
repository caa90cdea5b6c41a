import { ConfigError } from "../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";
import { getTransaction, optional } from "../sources/rpc/calls.ts";
import { clientOf, type Watchable } from "../watch/stream.ts";
import type { BroadcastResult } from "./broadcast.ts";
import { FUNDING_OPTIONS, type FundingOptions, type Order, readFunding } from "./build.ts";
import { deliver } from "./deliver.ts";
import { checkEntry, type Journal, type JournalEntry } from "./journal.ts";
import { type Operation, RETRY_OPTIONS, type RetryOptions, runOperation } from "./operation.ts";
import { paysAll, readOutputs } from "./outputs.ts";
import { Recorder, showId } from "./recorder.ts";
import { inTurn } from "./turns.ts";
import { getWalletIdentity, getWalletRecord, type WalletIdentity } from "./wallet_calls.ts";

/** Options of {@linkcode pay}. */
export interface PayOptions extends FundingOptions, RetryOptions {
  /** Your name for this payment, such as the key of a withdrawal. It may be any string. */
  id: string;
  /** What to pay: satoshis, by address. The fee comes on top. */
  outputs: Readonly<Record<string, bigint>>;
  /** Where payments are kept: `fileJournal(folder)`, or your own. Use one for all of a wallet's. */
  journal: Journal;
}

/** What {@linkcode pay} gives. */
export interface Payment extends BroadcastResult {
  /** The signed transaction. It is the same at every call with this id. */
  hex: string;
  /**
   * If it is `conflicted`: the confirmations of the transaction that stands in its way. While this
   * is 0, that one is only in the mempool, and the payment may yet confirm.
   */
  conflictDepth?: number;
  /**
   * Whether `replacedBy` pays the same outputs, as a fee bump does. If so, do not pay again. It is
   * left out if there is no `replacedBy`, or if the node no longer has that transaction.
   */
  isPaidByReplacement?: boolean;
}

const NAMES: OptionNames<PayOptions> = {
  ...FUNDING_OPTIONS,
  ...RETRY_OPTIONS,
  id: true,
  outputs: true,
  journal: true,
};

function checkIdAndJournal(options: PayOptions | undefined): void {
  if (typeof options?.id !== "string") throw new ConfigError("Cannot pay: give an id, as a string");
  const { journal } = options;
  const methods = [journal?.get, journal?.add, journal?.holderOf, journal?.release];
  if (methods.every((method) => typeof method === "function")) return;
  throw new ConfigError("Cannot pay: give a journal, such as fileJournal(folder)");
}

/** Sends the transaction of an entry, and says where it stands. */
async function complete(
  operation: Operation,
  wallet: WalletIdentity,
  entry: JournalEntry,
): Promise<Payment> {
  const { id, txid, hex } = entry;
  if (entry.wallet !== wallet.name) {
    throw new ConfigError(
      `Cannot pay: the id ${showId(id)} is taken by a payment from the wallet ` +
        `${JSON.stringify(entry.wallet)}, whose txid is ${txid}`,
    );
  }
  const delivery = await deliver(operation, checkEntry(entry), entry.block);
  if (delivery.type !== "conflicted") return { txid, hex, status: delivery.type };

  const { replacedBy, depth = 0 } = delivery;
  const payment = { txid, hex, status: delivery.type, conflictDepth: depth };
  if (replacedBy === undefined) return payment;
  const record = await operation.one(getWalletRecord(replacedBy));
  const rival = record?.transaction ?? await operation.one(optional(getTransaction(replacedBy)));
  if (!rival) return { ...payment, replacedBy };
  return { ...payment, replacedBy, isPaidByReplacement: paysAll(rival, entry.outputs) };
}

async function payOnce(operation: Operation, recorder: Recorder): Promise<Payment> {
  const existing = await recorder.find();
  const wallet = await operation.one(getWalletIdentity);
  if (existing !== undefined) return await complete(operation, wallet, existing);
  return await inTurn(operation.client, wallet.name, operation.signal, async () => {
    const entry = await recorder.record(wallet);
    return await complete(operation, wallet, entry);
  });
}

/**
 * Pays from a wallet, exactly once. For one `id`, at most one transaction can ever confirm. After
 * any error, crash or abort, call again with the same `id` and `outputs`, which completes it.
 *
 * The wallet builds and signs the transaction, the journal stores it, and only then is it sent. If
 * another transaction has spent its coins, the status is `conflicted`, and no second one is built.
 *
 * The `sent` of an error is `false` if the options were refused, or if the journal was seen not to
 * hold this payment. If it is `true`, the payment may confirm even if you never call again.
 *
 * @example
 * ```ts needs-node
 * import { connect, fileJournal, pay } from "@btc-toolkit/btc";
 *
 * await using node = await connect();
 * const { txid, status } = await pay(node.wallet("hot"), {
 *   id: "withdrawal-17",
 *   outputs: { [Deno.args[0]]: 50_000n },
 *   fee_rate: 5,
 *   journal: fileJournal("/var/lib/shop/payments"),
 * });
 * console.log(txid, status);
 * ```
 */
export async function pay(wallet: Watchable, options: PayOptions): Promise<Payment> {
  checkOptionNames(options, NAMES);
  checkIdAndJournal(options);
  const { id, journal } = options;
  const order: Order = { outputs: readOutputs(options.outputs), funding: readFunding(options) };
  return await runOperation("complete the payment", clientOf(wallet), options, (operation) => {
    return payOnce(operation, new Recorder(operation, journal, id, order));
  });
}
