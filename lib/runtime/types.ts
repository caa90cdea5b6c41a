import type { Socket } from "./socket.ts";

/** What is at a path, after links are followed. */
export interface FileInfo {
  kind: "file" | "directory" | "socket" | "other";
  /** The size in bytes. */
  size: number;
  /** The time of the last change, in milliseconds since 1970. */
  modified: number;
}

/** How a file is written. */
export interface WriteOptions {
  /** Whether the file is on the disk when the call returns. */
  durable?: boolean;
  /** The permissions that a new file has from its start, such as `0o600`. */
  mode?: number;
}

/** The system's exclusive lock on an open file. */
export interface FileLock {
  /** Whether the locked file still has its path. Another process may have removed it. */
  isAtPath(): boolean;
  /** Closes the file, which releases the lock. */
  release(): void;
}

/** How a process ended. */
export interface ExitStatus {
  /** The exit code. If a signal ended the process, this is 128 plus the signal's number. */
  code: number;
  /** The name of the signal that ended it. */
  signal: string | null;
}

/** What a program left when it ended. */
export interface ProcessOutput extends ExitStatus {
  stdout: Uint8Array;
  stderr: string;
}

/** A running program. */
export interface ChildProcess {
  readonly pid: number;
  /** Settles when the program has ended, with what it wrote to standard error. */
  readonly exited: Promise<ExitStatus & { stderr: string }>;
  /** Sends a signal. Harmless after the program has ended. */
  kill(signal: Signal): void;
}

/** A running program that holds the other end of `socket` as its descriptor 3. */
export interface SocketChild extends ChildProcess {
  readonly socket: Socket;
}

/** The signals that the library sends or listens for. */
export type Signal = "SIGINT" | "SIGTERM" | "SIGKILL";

/** Standard input. */
export interface InputStream {
  /** Whether it is a terminal. */
  isTerminal(): boolean;
  /** Makes a terminal pass on each key at once without showing it, or ends that. */
  setRaw(isRaw: boolean): void;
  /** Fills part of `into` and gives the count, or `null` at the end. One read at a time. */
  read(into: Uint8Array): Promise<number | null>;
}

/** Standard output or standard error. */
export interface OutputStream {
  /** Whether it is a terminal. */
  isTerminal(): boolean;
  /**
   * Writes some of `bytes` and gives the count, which is 0 if a pipe that does not block is full.
   * While a pipe that blocks is full, nothing else runs, not even the handler of a signal.
   */
  writeSync(bytes: Uint8Array): number;
  /** Does the same while the rest of the program runs on. One write at a time. */
  write(bytes: Uint8Array): Promise<number>;
}
