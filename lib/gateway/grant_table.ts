// The grants that a running gateway serves. It follows the folder by looking at it, which works on
// every file system, and needs no channel by which another command could talk to the gateway.

import { CapnpError } from "../capnp/error.ts";
import { sleep } from "../common/async.ts";
import { errnoOf, messageOf } from "../common/errors.ts";
import { ActiveGrant } from "./active_grant.ts";
import type { GatewayFolder } from "./folder.ts";

const LOOK_EVERY_MS = 200;
/** An unknown secret makes the table look at once, but strangers cannot make it look more often. */
const SHORTEST_GAP_MS = 20;

interface Entry {
  readonly stamp: string;
  /** It is `undefined` if the file is faulty. */
  readonly active: ActiveGrant | undefined;
}

export class GrantTable {
  readonly #folder: GatewayFolder;
  readonly #warn: (message: string) => void;
  readonly #entries = new Map<string, Entry>();
  readonly #timer: ReturnType<typeof setInterval>;
  #lookedAt = -Infinity;
  #nextLook: Promise<void> | undefined;
  /** What went wrong at the last look. Each is reported only when it is new. */
  #troubles = new Set<string>();
  /** Whether the last look may have missed a grant, because the system could not read a file. */
  #mayLackGrants = false;

  constructor(folder: GatewayFolder, warn: (message: string) => void) {
    this.#folder = folder;
    this.#warn = warn;
    this.#look();
    this.#timer = setInterval(() => this.#look(), LOOK_EVERY_MS);
  }

  /** The grant whose secret has this digest. One that was made a moment ago is found too. */
  async find(digest: string): Promise<ActiveGrant | undefined> {
    const known = this.#withDigest(digest);
    if (known) return known;
    await this.#lookSoon();
    const found = this.#withDigest(digest);
    if (found || !this.#mayLackGrants) return found;
    // A client takes an unknown secret as final, so that must not be said in doubt.
    throw new CapnpError("overloaded", "The gateway cannot read its grants for now");
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #withDigest(digest: string): ActiveGrant | undefined {
    for (const { active } of this.#entries.values()) {
      if (active?.grant.digest === digest) return active;
    }
    return undefined;
  }

  #lookSoon(): Promise<void> {
    const gap = Math.max(0, this.#lookedAt + SHORTEST_GAP_MS - performance.now());
    this.#nextLook ??= sleep(gap).then(() => {
      this.#nextLook = undefined;
      this.#look();
    });
    return this.#nextLook;
  }

  #look(): void {
    const troubles = new Set<string>();
    this.#mayLackGrants = false;
    const attempt = (action: () => void): void => {
      try {
        action();
      } catch (error) {
        troubles.add(messageOf(error));
        this.#mayLackGrants ||= isSystemFailure(error);
      }
    };
    // The known grants are looked at even if the folder cannot be listed, so that they can end.
    const names = new Set(this.#entries.keys());
    attempt(() => this.#folder.grantNames().forEach((name) => names.add(name)));
    for (const name of names) attempt(() => this.#update(name));

    for (const trouble of troubles) if (!this.#troubles.has(trouble)) this.#warn(trouble);
    this.#troubles = troubles;
    this.#lookedAt = performance.now();
  }

  #update(name: string): void {
    const before = this.#entries.get(name);
    before?.active?.checkExpiry();
    const stamp = this.#folder.stampOf(name);
    if (stamp === before?.stamp) return;
    let active: ActiveGrant | undefined;
    try {
      const grant = this.#folder.readGrant(name);
      const isSame = JSON.stringify(grant) === JSON.stringify(before?.active?.grant);
      active = isSame ? before?.active : grant && new ActiveGrant(grant);
    } catch (error) {
      // A faulty file grants nothing. One that the system could not read is tried again.
      if (isSystemFailure(error)) this.#replace(name, undefined, undefined);
      else this.#replace(name, stamp, undefined);
      throw error;
    }
    this.#replace(name, stamp, active);
  }

  #replace(name: string, stamp: string | undefined, active: ActiveGrant | undefined): void {
    const before = this.#entries.get(name)?.active;
    if (before !== active) before?.revoke();
    if (stamp === undefined) this.#entries.delete(name);
    else this.#entries.set(name, { stamp, active });
  }
}

function isSystemFailure(error: unknown): boolean {
  return (errnoOf(error) ?? errnoOf((error as Error).cause)) !== undefined;
}
