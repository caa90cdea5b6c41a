// The cookie by which a local program shows that it may use the grant. It has the form of Core's.

import { replacePrivateFile } from "../../capnp/vat/private_file.ts";
import { encodeBase64 } from "../../common/bytes.ts";
import { ConfigError } from "../../common/errors.ts";
import { encodeHex } from "../../common/hex.ts";
import { readTextFile } from "../../common/text_file.ts";
import { remove, sha256 } from "../../runtime/mod.ts";

const PREFIX = "__cookie__:";
const SECRET_BYTES = 32;
const MAX_FILE_BYTES = 4096;

/** Digests are compared, so that the time which a comparison takes says nothing of the secret. */
function digestOf(text: string): string {
  return encodeHex(sha256(new TextEncoder().encode(text)));
}

export class Cookie {
  readonly #path: string;
  readonly #text = PREFIX + encodeHex(crypto.getRandomValues(new Uint8Array(SECRET_BYTES)));
  readonly #loginDigest = digestOf(encodeBase64(new TextEncoder().encode(this.#text)));

  /** Writes a new cookie. It replaces one that is at `path`, and no other file. */
  constructor(path: string) {
    this.#path = path;
    const old = this.#read();
    if (old && !old.startsWith(PREFIX)) this.#refuse("a file that is no cookie is there");
    replacePrivateFile(path, this.#text);
  }

  /** Whether the value of an `Authorization` header shows this cookie. */
  accepts(authorization: string | undefined): boolean {
    const [, login] = /^Basic +(\S+)$/i.exec(authorization ?? "") ?? [];
    return login !== undefined && digestOf(login) === this.#loginDigest;
  }

  /** Removes the file, unless another program has put its own there since. */
  remove(): void {
    try {
      if (this.#read() === this.#text) remove(this.#path);
    } catch {
      // The cookie opens nothing any more, so it does no harm where it is.
    }
  }

  #read(): string | undefined {
    const limits = { maxSize: MAX_FILE_BYTES };
    return readTextFile(this.#path, limits, (reason, cause) => this.#refuse(reason, cause));
  }

  #refuse(reason: string, cause?: unknown): never {
    throw new ConfigError(`Cannot write the cookie to ${this.#path}: ${reason}`, { cause });
  }
}
