import { connect, type ConnectOptions, type Outpoint, type RpcClient } from "../../mod.ts";
import type { RegtestNode } from "../../lib/testing/mod.ts";
import { range } from "../support/helpers.ts";
import type { NodeName } from "../support/needs.ts";

export const PAY_NODES: NodeName[] = ["knots", "30.3", "31.99"];

/** Wallets are made and written much faster with these flags. */
export const QUICK = ["-keypool=20", "-unsafesqlitesync"];

/** With these flags, a restart empties the mempool and no wallet fills it again. */
export const FORGETFUL = [...QUICK, "-persistmempool=0", "-walletbroadcast=0"];

/** Calls a method whose result the test reads freely. */
// deno-lint-ignore no-explicit-any -- each test reads other fields.
export const ask = (client: RpcClient, method: string, ...params: unknown[]): Promise<any> =>
  client.call(method, params);

export interface Coin extends Outpoint {
  amount: number;
}

export interface Signed {
  txid: string;
  hex: string;
  /** Its only output. */
  coin: Coin;
}

export interface SpendOptions {
  /** In BTC. */
  fee?: number;
  locktime?: number;
  sequence?: number;
  /** The transaction that makes the coin, if the wallet has not seen it. */
  parent?: Signed;
  /** The wallet that gets the coin, if it is another. */
  to?: RpcClient;
}

/** Signs a transaction that moves a coin to a new address of the wallet, and sends nothing. */
export async function spend(wallet: RpcClient, coin: Coin, options: SpendOptions = {}) {
  const { fee = 0.00001, locktime = 0, sequence = 0xfffffffd, parent, to = wallet } = options;
  const amount = Number((coin.amount - fee).toFixed(8));
  const input = { txid: coin.txid, vout: coin.vout };
  const outputs = { [await ask(to, "getnewaddress")]: amount };
  const raw = await ask(
    wallet,
    "createrawtransaction",
    [{ ...input, sequence }],
    outputs,
    locktime,
  );
  const known = [];
  if (parent) {
    const { vout } = await ask(wallet, "decoderawtransaction", parent.hex);
    known.push({ ...input, amount: coin.amount, scriptPubKey: vout[0].scriptPubKey.hex });
  }
  const { hex } = await ask(wallet, "signrawtransactionwithwallet", raw, known);
  const { txid } = await ask(wallet, "decoderawtransaction", hex);
  return { txid, hex, coin: { txid, vout: 0, amount } } as Signed;
}

/** Makes wallets, and gives them confirmed coins. */
export class Bank {
  #count = 0;

  private constructor(readonly regtest: RegtestNode, readonly source: RpcClient) {}

  static async open(regtest: RegtestNode) {
    return new Bank(regtest, await regtest.fundedWallet("bank"));
  }

  /** A new wallet with one confirmed coin of each amount, in BTC. */
  async wallet(amounts: number[], options: Record<string, unknown> = {}) {
    const name = `wallet${this.#count++}`;
    const { client } = this.regtest;
    await client.call("createwallet", { wallet_name: name, load_on_startup: true, ...options });
    const wallet = client.wallet(name);
    if (amounts.length > 0) await this.fund(wallet, amounts);
    const coins: Coin[] = await ask(wallet, "listunspent");
    return { name, wallet, coins };
  }

  async fund(wallet: RpcClient, amounts: number[]) {
    const outputs: Record<string, number> = {};
    for (const amount of amounts) outputs[await ask(wallet, "getnewaddress")] = amount;
    const { hex } = await ask(this.source, "send", outputs, null, "unset", 2, {
      add_to_wallet: false,
    });
    await ask(this.source, "sendrawtransaction", hex);
    await this.regtest.mine();
  }

  /** A new wallet with so many coins of 0.1 BTC. */
  walletWithCoins(count: number) {
    return this.wallet(range(count).map(() => 0.1));
  }
}

/** Mines a block that holds these transactions and no others, and differs from every other. */
export async function mineOnly({ client }: RegtestNode, ...transactions: string[]) {
  const script = `raw(0020${crypto.randomUUID().replaceAll("-", "").repeat(2)})`;
  return (await ask(client, "generateblock", script, transactions)).hash as string;
}

/** Another client of the node. */
export const clientOf = (regtest: RegtestNode, options: ConnectOptions = {}) =>
  connect({ ...regtest.options, ...options });
