// Alice and Bob. Each keeps two secrets, and checks every signature that the other hands over.

import type { Transaction } from "@btc-toolkit/btc";
import {
  type AdaptorSignature,
  decrypt,
  pointOf,
  randomSecret,
  recover,
  type Signature,
  signEncrypted,
  verifyEncrypted,
} from "./adaptor.ts";
import {
  type Contract,
  finishLockSpend,
  finishPunish,
  finishRefund,
  signaturesOf,
  type Terms,
} from "./contract.ts";
import { type Draft, encodeSignature, sighash, sign, verify, withWitness } from "./segwit.ts";

/** What both parties have and do. */
class Party {
  /** The secret key with which the party signs. */
  protected readonly secret = randomSecret();
  /** The party's share of the Monero key. It takes both shares to spend the monero. */
  protected readonly share = randomSecret();
  readonly terms: Terms;

  constructor(payout: Uint8Array) {
    this.terms = { key: pointOf(this.secret), sharePoint: pointOf(this.share), payout };
  }

  signCancel({ cancel }: Contract): Signature {
    return sign(cancel, this.secret);
  }

  /** Checks both signatures of the cancel, and gives the transaction, to keep for a bad day. */
  acceptCancel(
    { cancel, alice, bob }: Contract,
    ofAlice: Signature,
    ofBob: Signature,
  ): Transaction {
    if (!verify(cancel, alice.key, ofAlice) || !verify(cancel, bob.key, ofBob)) {
      throw new Error("Cannot go on with the swap: a signature of the cancel is wrong");
    }
    return finishLockSpend(cancel, { alice: ofAlice, bob: ofBob });
  }

  /** Signs so that the other party cannot use the signature without giving away their share. */
  protected signFor(other: Terms, draft: Draft): AdaptorSignature {
    return signEncrypted(this.secret, other.sharePoint, sighash(draft));
  }

  /** Checks such a signature of the other party, and decrypts it. */
  protected open(other: Terms, draft: Draft, adaptor: AdaptorSignature): Signature {
    if (!verifyEncrypted(adaptor, other.key, this.terms.sharePoint, sighash(draft))) {
      throw new Error("Cannot go on with the swap: the adaptor signature is wrong");
    }
    return decrypt(adaptor, this.share);
  }
}

/** Alice has monero, and wants bitcoin. */
export class Alice extends Party {
  offerRefund({ bob, refund }: Contract): AdaptorSignature {
    return this.signFor(bob, refund);
  }

  acceptBuy({ bob, buy }: Contract, offer: AdaptorSignature): Transaction {
    return finishLockSpend(buy, { alice: sign(buy, this.secret), bob: this.open(bob, buy, offer) });
  }

  /** Reads Bob's share from a refund that she has found on the chain. */
  learnShare({ bob }: Contract, offer: AdaptorSignature, refund: Transaction): bigint {
    return recover(offer, bob.sharePoint, signaturesOf(refund).alice);
  }

  signPunish(punish: Draft): Transaction {
    return finishPunish(punish, sign(punish, this.secret));
  }
}

/** Bob has bitcoin, and wants monero. */
export class Bob extends Party {
  acceptRefund({ alice, refund }: Contract, offer: AdaptorSignature): Transaction {
    const signatures = { alice: this.open(alice, refund, offer), bob: sign(refund, this.secret) };
    return finishRefund(refund, signatures);
  }

  signLock({ lock }: Contract): Transaction {
    return withWitness(lock, [encodeSignature(sign(lock, this.secret)), this.terms.key.toBytes()]);
  }

  offerBuy({ alice, buy }: Contract): AdaptorSignature {
    return this.signFor(alice, buy);
  }

  /** Reads Alice's share from a buy that he has found on the chain. */
  learnShare({ alice }: Contract, offer: AdaptorSignature, buy: Transaction): bigint {
    return recover(offer, alice.sharePoint, signaturesOf(buy).bob);
  }
}
