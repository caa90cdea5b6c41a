// The gateway's folder, which is all that `serve`, `grant`, `list` and `revoke` share.
//
//   gateway.json       the format's version, and the address that goes into URIs
//   key.pem            the private key, whose digest is in every URI
//   grants/NAME.json   one grant, with the digest of its secret
//   serve.lock         locked while a gateway runs
//
// Each file appears whole or not at all, and is on the disk before a command reports success. A
// grant is one file, so no two commands ever change the same one.

import { digestOf, randomId } from "../capnp/vat/ids.ts";
import { VatKey } from "../capnp/vat/key.ts";
import { createPrivateFile, replacePrivateFile } from "../capnp/vat/private_file.ts";
import { formatUri } from "../capnp/vat/uri.ts";
import { BtcError, ConfigError, errnoOf, messageOf } from "../common/errors.ts";
import { isRecord, tryParse } from "../common/json.ts";
import { within } from "../common/path.ts";
import { fileFailure, readTextFile } from "../common/text_file.ts";
import type { HostAndPort } from "../config/target.ts";
import {
  makeDir,
  makePrivate,
  readDir,
  remove,
  stat,
  syncFolder,
  tryLock,
} from "../runtime/mod.ts";
import { checkGrantName, checkTerms, type Grant, type GrantTerms } from "./grant.ts";

const VERSION = 1;
const FILE_LIMITS = { maxSize: 64 * 1024, mustBePlain: true };
const GRANT_SUFFIX = ".json";
/** The names of the folder's own files, and of the drafts that a killed command may leave. */
const OWN_FILE = /^(?:grants|serve\.lock|(?:gateway\.json|key\.pem)(?:\..*\.new)?)$/;
const COARSEST_CLOCK_MS = 3000;

/** Reads one of the folder's files. Gives `undefined` if it does not exist. */
function readRecord(path: string): Record<string, unknown> | undefined {
  function refuse(reason: string, cause?: unknown): never {
    throw new ConfigError(`Cannot read ${path}: ${reason}`, { cause });
  }
  const text = readTextFile(path, FILE_LIMITS, refuse);
  if (text === undefined) return undefined;
  const value = tryParse(text);
  if (!isRecord(value) || typeof value.version !== "number") refuse("it is no file of a gateway");
  const { version, ...fields } = value;
  if (version !== VERSION) refuse(`it has version ${version}, and this btc reads only ${VERSION}`);
  return fields;
}

function textOf(fields: object): string {
  return JSON.stringify({ version: VERSION, ...fields }, null, 2) + "\n";
}

export class GatewayFolder {
  readonly path: string;
  readonly #settingsPath: string;
  readonly #keyPath: string;
  readonly #grantsPath: string;

  constructor(path: string) {
    if (path === "") throw new ConfigError("Cannot use an empty path as a gateway's folder");
    this.path = path;
    this.#settingsPath = within(path, "gateway.json");
    this.#keyPath = within(path, "key.pem");
    this.#grantsPath = within(path, "grants");
  }

  /** Makes the folder and its key if they are missing, and keeps other gateways out of it. */
  async claim(): Promise<Disposable & { key: VatKey }> {
    // A folder of a later version is refused before anything in it is touched.
    const isInUse = readRecord(this.#settingsPath) !== undefined;
    const lock = await this.#changing(() => {
      makeDir(this.path);
      // A folder with other files, such as a home, keeps its mode. Ours are private in any case.
      if (readDir(this.path).every((file) => OWN_FILE.test(file))) makePrivate(this.path);
      makeDir(this.#grantsPath);
      makePrivate(this.#grantsPath);
      return tryLock(within(this.path, "serve.lock"));
    });
    if (lock === undefined) throw new ConfigError(`Another gateway is serving ${this.path}`);
    try {
      const key = isInUse ? await this.#readKey() : await VatKey.open(this.#keyPath);
      return { key, [Symbol.dispose]: () => lock.release() };
    } catch (error) {
      lock.release();
      throw error;
    }
  }

  /** Records where clients reach the gateway. */
  saveAddress({ host, port }: HostAndPort): void {
    replacePrivateFile(this.#settingsPath, textOf({ host, port }));
  }

  /** Where clients reach the gateway, as its last start recorded it. */
  readAddress(): HostAndPort {
    const settings = readRecord(this.#settingsPath);
    if (settings === undefined) {
      throw new ConfigError(
        `No gateway has run in ${this.path}: check the path, or start btc gateway serve there once`,
      );
    }
    const { host, port } = settings;
    if (typeof host === "string" && typeof port === "number") return { host, port };
    throw new ConfigError(`Cannot read ${this.#settingsPath}: it has no address`);
  }

  /** Makes a grant, and gives its URI. The secret in that is kept nowhere. */
  async addGrant(terms: GrantTerms, address: HostAndPort): Promise<string> {
    checkTerms(terms);
    this.readAddress();
    const id = randomId();
    const uri = formatUri({ address, key: (await this.#readKey()).digest, id });
    const grant: Grant = { ...terms, digest: digestOf(id), created: new Date().toISOString() };
    createPrivateFile(this.#pathOf(terms.name), textOf(grant));
    if (this.readGrant(terms.name)?.digest === grant.digest) return uri;
    throw new ConfigError(`There is a grant named ${terms.name} already: revoke it first`);
  }

  /** Removes a grant, even one whose file cannot be read. */
  async revoke(name: string): Promise<void> {
    const path = this.#pathOf(name);
    this.readAddress();
    if (stat(path) === undefined) {
      throw new ConfigError(`There is no grant named ${name} in ${this.path}`);
    }
    await this.#changing(() => {
      remove(path);
      syncFolder(this.#grantsPath);
    });
  }

  /** The names of the grants, in order. */
  grantNames(): string[] {
    try {
      return readDir(this.#grantsPath)
        .filter((file) => file.endsWith(GRANT_SUFFIX) && !file.startsWith("."))
        .map((file) => file.slice(0, -GRANT_SUFFIX.length));
    } catch (cause) {
      if (errnoOf(cause) === "ENOENT") return [];
      if (cause instanceof BtcError) throw cause;
      throw new ConfigError(`Cannot read ${this.#grantsPath}: ${fileFailure(cause)}`, { cause });
    }
  }

  /** Gives `undefined` if there is no such grant, and throws if its file is faulty. */
  readGrant(name: string): Grant | undefined {
    const path = this.#pathOf(name);
    const grant = readRecord(path) as Grant | undefined;
    if (grant === undefined) return undefined;
    try {
      checkTerms(grant);
      // A copy under another name would stay in force when the grant is revoked.
      if (grant.name !== name) throw new Error(`it holds the grant ${grant.name}`);
      if (!/^[\w-]{43}$/.test(grant.digest)) throw new Error("it has no digest");
    } catch (cause) {
      throw new ConfigError(`Cannot read ${path}: ${messageOf(cause)}`, { cause });
    }
    return grant;
  }

  /** A text that changes when a grant's file does. It is `undefined` if there is no such file. */
  stampOf(name: string): string | undefined {
    const info = stat(this.#pathOf(name));
    if (info === undefined) return undefined;
    // A file system's clock may be too coarse to tell two young files apart, so none looks the same.
    const isYoung = Date.now() - info.modified < COARSEST_CLOCK_MS;
    return `${info.modified} ${info.size} ${isYoung ? performance.now() : ""}`;
  }

  #pathOf(name: string): string {
    return within(this.#grantsPath, checkGrantName(name) + GRANT_SUFFIX);
  }

  /** A new key in place of a lost one would make every URI fail, with no word of why. */
  #readKey(): Promise<VatKey> {
    if (stat(this.#keyPath) !== undefined) return VatKey.open(this.#keyPath);
    throw new ConfigError(
      `The gateway's key ${this.#keyPath} is missing: restore it, or start anew in an empty folder`,
    );
  }

  async #changing<T>(change: () => T): Promise<Awaited<T>> {
    try {
      return await change();
    } catch (cause) {
      if (cause instanceof BtcError) throw cause;
      throw new ConfigError(`Cannot write in ${this.path}: ${fileFailure(cause)}`, { cause });
    }
  }
}
