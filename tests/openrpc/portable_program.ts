// One program for every node. It is written on ./portable, and never asks which version it is on.

import { scriptToAddress, toSats } from "@btc-toolkit/btc";
import { BitcoinRpc, type Host } from "@btc-toolkit/btc/portable";

/** Makes two wallets, mines, pays in three ways, and tells what the payee and the chain saw. */
export async function runShop(node: Host, walletOf: (name: string) => Host) {
  const rpc = new BitcoinRpc(node);
  const payer = new BitcoinRpc(walletOf((await rpc.createWallet("payer")).name));
  const shop = new BitcoinRpc(walletOf((await rpc.createWallet("shop")).name));
  const miner = await payer.getNewAddress();
  const start = (await rpc.generateToAddress(103, miner)).at(-1);
  const till = await shop.getNewAddress({ label: "till", address_type: "bech32m" });

  const slow = await payer.sendToAddress(till, 1, { fee_rate: 2 });
  const bumped = await payer.bumpFee(slow, { fee_rate: 20 });
  const sent = await payer.send({ [till]: 0.25 }, { fee_rate: 3 });
  if (!sent.complete) throw new Error("The wallet did not sign the payment");

  const { psbt } = await payer.walletCreateFundedPsbt({ [till]: 0.5 }, { fee_rate: 4 });
  const signed = await payer.walletProcessPsbt(psbt);
  if (!signed.complete) throw new Error("The wallet did not sign the PSBT");
  const [verdict] = await rpc.testMempoolAccept([signed.hex]);
  if (!verdict.allowed) throw new Error(`The node refuses it: ${verdict["reject-reason"]}`);
  await rpc.sendRawTransaction(signed.hex);

  const template = await rpc.getBlockTemplate({ rules: ["segwit"] });
  const [hash] = await rpc.generateToAddress(1, miner);
  const block = await rpc.getBlock(hash, { verbosity: 2 });
  const txids = block.tx.map(({ txid }) => txid);
  const { transactions } = await shop.listSinceBlock({ blockhash: start });
  const deposits = transactions.filter((entry) =>
    entry.category === "receive" && entry.confirmations > 0
  );

  const { chain } = await rpc.getBlockchainInfo();
  const [coin] = await shop.listUnspent();
  const script = Uint8Array.from(coin.scriptPubKey.match(/../g)!, (pair) => parseInt(pair, 16));
  return {
    chain,
    height: block.height,
    inTemplate: template.transactions.length,
    mined: [slow, bumped.txid, sent.txid, verdict.txid].map((txid) => txids.includes(txid)),
    deposits: deposits.map(({ amount }) => amount).sort(),
    balance: toSats((await shop.getBalances()).mine.trusted),
    paysTill: scriptToAddress(script, chain) === till,
    wallet: (await shop.getWalletInfo()).walletname,
  };
}
