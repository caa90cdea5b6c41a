// The Bitcoin half of a Farcaster atomic swap, in which Bob sells bitcoin for Alice's monero.
//
// NOT FOR REAL MONEY. There is no Monero half, and nobody has reviewed the cryptography.
//
//   deno run -A --config examples/swap/deno.json examples/swap.ts [buy] [refund] [punish]
//
// It starts a regtest node of its own, from `bitcoind` or the program that BITCOIND names, and
// plays the outcomes that you name, or all three. With --datadir=NEW_FOLDER, it keeps the chain.
//
//   funding ── lock ─┬─ buy                    Alice has the bitcoin, and Bob learns her share.
//                    └─ cancel ─┬─ refund      Bob has it back, and Alice learns his share.
//                               └─ punish      Alice has it, and nobody learns anything.
//
// The monero would lie under a key of which each party has one share. Whoever takes the bitcoin by
// a buy or a refund has to decrypt a signature with their share, which shows it to the other party.
// docs/swap.md tells more.

import { parseArgs } from "node:util";
import { addressToScript, type RpcClient, type Transaction } from "@btc-toolkit/btc";
import { startRegtest } from "@btc-toolkit/btc/testing";
import type { AdaptorSignature } from "./swap/adaptor.ts";
import { Chain } from "./swap/chain.ts";
import { CANCEL_DELAY, type Contract, draftContract, spend } from "./swap/contract.ts";
import { Alice, Bob } from "./swap/parties.ts";
import { keyScript, payToKey } from "./swap/segwit.ts";

/** What Bob sells, in satoshis. */
const AMOUNT = 1_000_000n;

/** How many confirmations of the lock Alice wants before she would lock her monero. */
const SAFE_DEPTH = 2;

/** Alice does not buy if fewer blocks than this are left before the cancel can be sent. */
const SAFETY_MARGIN = 3;

interface Wallets {
  alice: RpcClient;
  bob: RpcClient;
}

/** A swap whose bitcoin is locked. */
interface Swap {
  chain: Chain;
  alice: Alice;
  bob: Bob;
  contract: Contract;
  /** The signed cancel, which both parties have. */
  cancel: Transaction;
  /** Alice's encrypted signature of the refund. */
  refundOffer: AdaptorSignature;
  /** The signed refund, which only Bob has. */
  refund: Transaction;
}

async function newPayout(wallet: RpcClient): Promise<Uint8Array> {
  return addressToScript(await wallet.call("getnewaddress") as string, "regtest");
}

/** Every swap begins in this way. */
async function lockBitcoin(chain: Chain, wallets: Wallets): Promise<Swap> {
  const alice = new Alice(await newPayout(wallets.alice));
  const bob = new Bob(await newPayout(wallets.bob));

  // Bob moves the bitcoin to a key of his own. That coin fixes all five transactions.
  const { txid, vout } = await chain.fund(wallets.bob, payToKey(bob.terms.key), AMOUNT);
  const funding = { txid, vout, sats: AMOUNT, script: keyScript(bob.terms.key) };
  const contract = draftContract(funding, alice.terms, bob.terms);

  // He locks it only once he holds his whole way back: the cancel, and the refund.
  const cancel = bob.acceptCancel(contract, alice.signCancel(contract), bob.signCancel(contract));
  const refundOffer = alice.offerRefund(contract);
  const refund = bob.acceptRefund(contract, refundOffer);
  await chain.publish("lock", bob.signLock(contract));

  await chain.awaitDepth(contract.lock.unsigned.txid, SAFE_DEPTH);
  console.log(`  Alice sees ${SAFE_DEPTH} confirmations. Here she would lock her monero.`);
  return { chain, alice, bob, contract, cancel, refundOffer, refund };
}

/** All goes well. Bob has seen the monero locked, and lets Alice buy. */
async function playBuy({ chain, alice, bob, contract }: Swap): Promise<void> {
  const locked = contract.buy.spends;
  const offer = bob.offerBuy(contract);

  // A buy shows her share even if it loses a race with the cancel. Bob could then take both coins.
  const blocksLeft = CANCEL_DELAY - await chain.ageOf(locked);
  if (blocksLeft < SAFETY_MARGIN) throw new Error("It is too late to buy safely");
  await chain.publish("buy", alice.acceptBuy(contract, offer));

  // Alice tells Bob nothing. He finds his own signature on the chain, decrypted.
  const share = bob.learnShare(contract, offer, await chain.spenderOf(locked));
  console.log(`  Bob recovers Alice's share, and could take the monero: ${share.toString(16)}`);
}

/** The buy never comes, so Bob cancels the swap and takes his bitcoin back. */
async function playRefund(swap: Swap): Promise<void> {
  const { chain, alice, contract, cancel, refund, refundOffer } = swap;
  await chain.publish("cancel", cancel);
  await chain.publish("refund", refund);

  const found = await chain.spenderOf(contract.refund.spends);
  const share = alice.learnShare(contract, refundOffer, found);
  console.log(`  Alice recovers Bob's share, and could take the monero: ${share.toString(16)}`);
}

/** Bob vanishes. Without his share the monero is lost, so Alice gets the bitcoin instead. */
async function playPunish({ chain, alice, contract, cancel }: Swap): Promise<void> {
  await chain.publish("cancel", cancel);

  // She needs no signature of Bob's for this, but the script still makes her leave him his time.
  const hasty = spend(contract.punish.spends, alice.terms.payout);
  await chain.showRefusal("a punish without the delay", alice.signPunish(hasty));
  await chain.publish("punish", alice.signPunish(contract.punish));
}

const OUTCOMES: Record<string, (swap: Swap) => Promise<void>> = {
  buy: playBuy,
  refund: playRefund,
  punish: playPunish,
};

const { values, positionals } = parseArgs({
  args: Deno.args,
  options: { datadir: { type: "string" } },
  allowPositionals: true,
});
const outcomes = positionals.length > 0 ? positionals : Object.keys(OUTCOMES);
if (!outcomes.every((outcome) => Object.hasOwn(OUTCOMES, outcome))) {
  console.error("The outcomes are buy, refund and punish.");
  Deno.exit(2);
}

console.log("The Bitcoin half of a swap, on regtest. It has no Monero half: not for real money.");
await using regtest = await startRegtest({ datadir: values.datadir });
await regtest.client.call("createwallet", ["alice"]);
const wallets = { alice: regtest.client.wallet("alice"), bob: await regtest.fundedWallet("bob") };

for (const outcome of outcomes) {
  console.log(`\n${outcome}`);
  const tip = await regtest.client.call("getbestblockhash") as string;
  const swap = await lockBitcoin(new Chain(regtest, tip), wallets);
  await OUTCOMES[outcome](swap);
}
