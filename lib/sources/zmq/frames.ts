// ZMTP 3.0, the wire format of ZMQ, as far as a subscriber without a login needs it.
//
// Each side sends a greeting of 64 bytes, and then frames. A frame is a byte of flags, a size and
// a body. A message is one or more frames, and a command is always one.

import { ProtocolError } from "../../common/errors.ts";

const GREETING_BYTES = 64;

/** Where things are in a greeting. */
const GREETING = { signatureEnd: 9, majorVersion: 10, mechanism: 12, mechanismEnd: 32 };
const SIGNATURE = { first: 0xff, last: 0x7f };
const MAJOR_VERSION = 3;

/** The name of the mechanism that has no login. */
const NO_LOGIN = "NULL";

const FLAG = { more: 1, longSize: 2, command: 4 };
const KNOWN_FLAGS = FLAG.more | FLAG.longSize | FLAG.command;
const SHORT_HEAD_BYTES = 2;
const LONG_HEAD_BYTES = 9;

/** The first byte of a message that subscribes to a topic. */
const SUBSCRIBE = 1;

/** The longest frame that is read. The longest one of the topic `sequence` has 41 bytes. */
export const MAX_FRAME_BYTES = 1024;

/** The most frames of one message. Core sends three. */
export const MAX_FRAMES = 8;

/** What a peer has sent. A greeting that we cannot work with is an error. */
export type Received =
  | { type: "greeting" }
  | { type: "command"; name: string }
  | { type: "message"; frames: Uint8Array[] };

function bytesOf(text: string): number[] {
  return Array.from(text, (letter) => letter.charCodeAt(0));
}

/** Reads bytes as one letter each. */
export function lettersOf(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes);
}

function shortFrame(flags: number, body: number[]): Uint8Array {
  return Uint8Array.from([flags, body.length, ...body]);
}

/** Our greeting. */
export function encodeGreeting(): Uint8Array {
  const greeting = new Uint8Array(GREETING_BYTES);
  greeting[0] = SIGNATURE.first;
  greeting[GREETING.signatureEnd] = SIGNATURE.last;
  greeting[GREETING.majorVersion] = MAJOR_VERSION;
  greeting.set(bytesOf(NO_LOGIN), GREETING.mechanism);
  return greeting;
}

/** The command `READY`, which says that we are a subscriber. */
export function encodeReady(): Uint8Array {
  const withLength = (text: string): number[] => [text.length, ...bytesOf(text)];
  // The length of a property's value has four bytes, the highest first.
  const value = [0, 0, 0, ...withLength("SUB")];
  return shortFrame(FLAG.command, [...withLength("READY"), ...withLength("Socket-Type"), ...value]);
}

/** The message that asks for all topics which start with `topic`. */
export function encodeSubscription(topic: string): Uint8Array {
  return shortFrame(0, [SUBSCRIBE, ...bytesOf(topic)]);
}

function refuse(reason: string): never {
  throw new ProtocolError(`Cannot read from the ZMQ publisher: ${reason}`);
}

/** Checks as much of a greeting as has come, so that a server of another kind fails at once. */
function checkGreeting(bytes: Uint8Array): void {
  const has = (index: number): boolean => index < bytes.length;
  const isWrongStart = has(0) && bytes[0] !== SIGNATURE.first;
  const isWrongEnd = has(GREETING.signatureEnd) && bytes[GREETING.signatureEnd] !== SIGNATURE.last;
  if (isWrongStart || isWrongEnd) refuse("it does not speak ZMQ");
  if (has(GREETING.majorVersion) && bytes[GREETING.majorVersion] < MAJOR_VERSION) {
    refuse("it speaks a version older than ZMTP 3");
  }
  if (!has(GREETING.mechanismEnd)) return;
  const mechanism = lettersOf(bytes.subarray(GREETING.mechanism, GREETING.mechanismEnd));
  if (mechanism.replace(/\0+$/, "") !== NO_LOGIN) refuse("it asks for a login");
}

/** Cuts a peer's bytes into its greeting, commands and messages. It holds one message at most. */
export class FrameDecoder {
  #isGreeted = false;
  /** The start of a greeting or a frame whose end has not come. */
  #rest: Uint8Array = new Uint8Array();
  #frames: Uint8Array[] = [];

  /** Gives all that `chunk` completes, or throws a `ProtocolError`. The chunk may be used again. */
  push(chunk: Uint8Array): Received[] {
    let bytes: Uint8Array = new Uint8Array(this.#rest.length + chunk.length);
    bytes.set(this.#rest);
    bytes.set(chunk, this.#rest.length);
    const received: Received[] = [];
    while (true) {
      const taken = this.#isGreeted
        ? this.#readFrame(bytes, received)
        : this.#readGreeting(bytes, received);
      if (taken === 0) break;
      bytes = bytes.subarray(taken);
    }
    this.#rest = bytes;
    return received;
  }

  /** Gives the count of bytes that it took, which is 0 if more have to come. */
  #readGreeting(bytes: Uint8Array, received: Received[]): number {
    checkGreeting(bytes);
    if (bytes.length < GREETING_BYTES) return 0;
    this.#isGreeted = true;
    received.push({ type: "greeting" });
    return GREETING_BYTES;
  }

  /** Gives the count of bytes that it took, which is 0 if more have to come. */
  #readFrame(bytes: Uint8Array, received: Received[]): number {
    if (bytes.length === 0) return 0;
    const flags = bytes[0];
    if (flags & ~KNOWN_FLAGS) refuse("a frame has unknown flags");
    const headBytes = flags & FLAG.longSize ? LONG_HEAD_BYTES : SHORT_HEAD_BYTES;
    if (bytes.length < headBytes) return 0;
    let size = 0;
    for (let index = 1; index < headBytes; index++) size = size * 256 + bytes[index];
    if (size > MAX_FRAME_BYTES) refuse(`a frame is longer than ${MAX_FRAME_BYTES} bytes`);
    if (bytes.length < headBytes + size) return 0;

    const body = bytes.subarray(headBytes, headBytes + size);
    if (flags & FLAG.command) {
      received.push({ type: "command", name: lettersOf(body.subarray(1, 1 + body[0])) });
    } else {
      this.#frames.push(body);
      if (this.#frames.length > MAX_FRAMES) refuse(`a message has more than ${MAX_FRAMES} frames`);
      if (!(flags & FLAG.more)) received.push({ type: "message", frames: this.#frames.splice(0) });
    }
    return headBytes + size;
  }
}
