// Hands the parties of the swap example wrong signatures. It is a program of its own, because it
// needs the example's packages. swap_test.ts runs it.

import assert from "node:assert/strict";
import {
  decrypt,
  pointOf,
  randomSecret,
  recover,
  signEncrypted,
  verifyEncrypted,
} from "../../../examples/swap/adaptor.ts";
import { draftContract } from "../../../examples/swap/contract.ts";
import { Alice, Bob } from "../../../examples/swap/parties.ts";
import { keyScript, payToKey, sighash, sign, verify } from "../../../examples/swap/segwit.ts";

const x = randomSecret();
const y = randomSecret();
const X = pointOf(x);
const Y = pointOf(y);

const alice = new Alice(payToKey(X));
const bob = new Bob(payToKey(Y));
const coin = { txid: "11".repeat(32), vout: 0, sats: 100_000n, script: keyScript(bob.terms.key) };
const contract = draftContract(coin, alice.terms, bob.terms);
const hash = sighash(contract.buy);

// An honest signature decrypts to one that @noble/curves accepts, and gives the secret away.
const honest = signEncrypted(x, Y, hash);
assert.ok(verifyEncrypted(honest, X, Y, hash));
const signature = decrypt(honest, y);
assert.ok(verify(contract.buy, X, signature));
assert.equal(recover(honest, Y, signature), y);
// Decrypting negates s in half of all runs, so the other sign is tried too.
const order = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
assert.equal(recover(honest, Y, { r: signature.r, s: order - signature.s }), y);
assert.deepEqual(decrypt(honest, order - y), signature);
assert.throws(() => recover(honest, Y, sign(contract.buy, x)), /Cannot recover/);

const { proof } = honest;
const forgeries = {
  // This one satisfies the equation of ECDSA, so only the proof can expose it.
  "another recipient": signEncrypted(x, pointOf(randomSecret()), hash),
  "another signer": signEncrypted(randomSecret(), Y, hash),
  "another transaction": signEncrypted(x, Y, sighash(contract.cancel)),
  "another s": { ...honest, sa: honest.sa + 1n },
  "an s of zero": { ...honest, sa: 0n },
  "another response": { ...honest, proof: { ...proof, response: proof.response + 1n } },
  "a proof of zeros": { ...honest, proof: { challenge: 0n, response: 0n } },
};
for (const [name, forgery] of Object.entries(forgeries)) {
  assert.equal(verifyEncrypted(forgery, X, Y, hash), false, name);
}

assert.throws(() => alice.acceptBuy(contract, honest), /adaptor signature is wrong/);
assert.throws(() => bob.acceptRefund(contract, honest), /adaptor signature is wrong/);
assert.throws(
  () => bob.acceptCancel(contract, sign(contract.cancel, x), bob.signCancel(contract)),
  /signature of the cancel is wrong/,
);
