// A regtest chain that is the same on every run and every node, so stored cursors point into it.

import {
  decodeHeader,
  decodeHex,
  decodeTransaction,
  encodeHeader,
  encodeHex,
  encodeTransaction,
  type HeaderFields,
  meetsTarget,
  merkleRoot,
  type Outpoint,
  type RpcClient,
  scriptToAddress,
  type Transaction,
  type TxOutput,
} from "@btc-toolkit/btc";
import { createHash } from "node:crypto";

export const GENESIS = "0f9188f13cb7b2c71f2a335e3a4fc328bf5beb436012afca590b1a11466e2206";
export const COIN = 100_000_000n;
const FEE = 10_000n;
const OP_1 = 0x51;
const OP_2 = 0x52;

/** Pays to the hash of a script of one opcode, which anyone can spend. */
function payTo(opcode: number): Uint8Array {
  const inner = createHash("sha256").update(Uint8Array.of(opcode)).digest();
  return decodeHex(`a914${createHash("ripemd160").update(inner).digest("hex")}87`);
}

export const SCRIPT = payTo(OP_2);
export const ADDRESS = scriptToAddress(SCRIPT, "regtest")!;

function transaction(coin: Outpoint, scriptSig: number[], outputs: TxOutput[]): Transaction {
  const input = {
    ...coin,
    scriptSig: Uint8Array.from(scriptSig),
    sequence: 0xfffffffd,
    witness: [],
  };
  return decodeTransaction(
    encodeTransaction({ version: 2, inputs: [input], outputs, locktime: 0 }),
  );
}

function coinbaseAt(height: number): Transaction {
  const pushHeight = height <= 16 ? [OP_1 + height - 1] : [1, height];
  const nothing = { txid: "00".repeat(32), vout: 0xffffffff };
  return transaction(nothing, [...pushHeight, 0], [{ sats: 50n * COIN, script: payTo(OP_1) }]);
}

/** Pays one bitcoin of the reward at `height` to {@linkcode ADDRESS}. */
export function paymentFrom(height: number, fee = FEE): Transaction {
  return transaction({ txid: coinbaseAt(height).txid, vout: 0 }, [1, OP_1], [
    { sats: COIN, script: SCRIPT },
    { sats: 49n * COIN - fee, script: payTo(OP_1) },
  ]);
}

/** In block 102. */
export const FIRST_PAYMENT = paymentFrom(1);
/** In block 103. */
export const SPEND = transaction({ txid: FIRST_PAYMENT.txid, vout: 0 }, [1, OP_2], [
  { sats: COIN - FEE, script: payTo(OP_1) },
]);
/** In block 104. */
export const SECOND_PAYMENT = paymentFrom(2);

export const TIP = 105;
const MINED = new Map([[102, FIRST_PAYMENT], [103, SPEND], [104, SECOND_PAYMENT]]);

/** The hash of each block, by height. */
export const HASHES = [GENESIS];
/** The hex of each block, by height. Genesis is left empty. */
export const BLOCKS = [""];

for (let height = 1; height <= TIP; height++) {
  const mined = MINED.get(height);
  const transactions = mined ? [coinbaseAt(height), mined] : [coinbaseAt(height)];
  const header: HeaderFields = {
    version: 0x20000000,
    previousHash: HASHES[height - 1],
    merkleRoot: merkleRoot(transactions.map(({ txid }) => txid)),
    time: 1_700_000_000 + height,
    bits: 0x207fffff,
    nonce: 0,
  };
  while (!meetsTarget(header)) header.nonce++;
  const bytes = encodeHeader(header);
  const parts = [bytes, Uint8Array.of(transactions.length), ...transactions.map(({ raw }) => raw)];
  HASHES.push(decodeHeader(bytes).hash);
  BLOCKS.push(parts.map((part) => encodeHex(part)).join(""));
}

/** Gives the blocks to a node. */
export async function submitChain(node: RpcClient): Promise<void> {
  await node.batch((host) => BLOCKS.slice(1).map((hex) => host.call("submitblock", [hex])));
  if (await node.call("getbestblockhash") !== HASHES[TIP]) {
    throw new Error("The node refused a block");
  }
}
