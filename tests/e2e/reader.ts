// Follows a page of the manual as its reader would, and checks that it sees what the page shows.
//
// - A block that starts with a file name in a comment is saved under that name.
// - In a `console` block, a line that starts with "$ " is run, and must succeed. The lines below it
//   are its whole standard output. "…" stands for any text, and alone on a line for any lines.
// - In a `console second-terminal` block, the command is left running. Each other line is awaited
//   from it, and "^C" interrupts it.

import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { dirname } from "node:path";
import { btcCommand, start } from "../support/cli.ts";
import { eventually, lines } from "../support/helpers.ts";
import {
  exists,
  type NodeName,
  nodeProgram,
  repoPath,
  setting,
  tempDir,
} from "../support/needs.ts";
import { blocksOf } from "./pages.ts";
import { succeed } from "./project.ts";

const PROMPT = "$ ";

/** The pattern of the output that a page shows as `shown`. */
function patternOf(shown: string[]): RegExp {
  const parts = shown.map((line) =>
    line === "…" ? "(.*\n)*" : line.split("…").map(RegExp.escape).join(".+") + "\n"
  );
  return new RegExp(`^${parts.join("")}$`);
}

function denoCacheFolder(): string {
  const { stdout } = new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).outputSync();
  return JSON.parse(new TextDecoder().decode(stdout)).denoDir;
}

/** A command that runs on, while the reader types in the first terminal. */
class RunningCommand {
  readonly #child: Deno.ChildProcess;
  readonly #unread: string[] = [];
  readonly #notices: string[] = [];
  readonly #ended: Promise<unknown>;
  #hasEnded = false;

  constructor(child: Deno.ChildProcess) {
    this.#child = child;
    const collect = async (stream: ReadableStream<Uint8Array>, list: string[]) => {
      for await (const line of lines(stream)) list.push(`${line}\n`);
    };
    this.#ended = Promise.all([
      collect(child.stdout, this.#unread),
      collect(child.stderr, this.#notices),
      child.stdin.close(),
      child.status,
    ]).then(() => this.#hasEnded = true);
  }

  /** Waits for a line, which must be the next of standard output, or any of standard error. */
  async expect(shown: string): Promise<void> {
    const pattern = patternOf([shown]);
    const isNotice = () => this.#notices.some((line) => pattern.test(line));
    await eventually(() => isNotice() || this.#unread.length > 0 || this.#hasEnded, shown);
    if (isNotice()) return;
    assert.match(this.#unread.shift() ?? `It ended: ${this.#notices.join("")}`, pattern);
  }

  async stop(signal: Deno.Signal): Promise<void> {
    try {
      this.#child.kill(signal);
    } catch (error) {
      // Deno throws a TypeError for a process that has ended by itself.
      if (!(error instanceof TypeError)) throw error;
    }
    await this.#ended;
  }
}

/** Someone with an empty folder beside a checkout named `btc`, and Deno and a node on PATH. */
export class Reader implements AsyncDisposable {
  readonly #home = tempDir();
  /** The folder in which the reader works. */
  readonly folder = `${this.#home.path}/tutorial`;
  /** The variables of the reader's terminals. */
  readonly env: Record<string, string> = {
    HOME: this.#home.path,
    DENO_INSTALL_ROOT: this.#home.path,
    PATH: `${this.#home.path}/bin:${dirname(Deno.execPath())}:${setting("PATH")}`,
    // With a new HOME, Deno would fill a new cache.
    DENO_DIR: denoCacheFolder(),
    NO_COLOR: "1",
  };
  /** Each command of the first terminal so far, with what it printed. */
  readonly history: { command: string; output: string }[] = [];
  #running: RunningCommand | undefined;

  constructor(node: NodeName) {
    Deno.mkdirSync(this.folder);
    Deno.mkdirSync(`${this.#home.path}/bin`);
    Deno.symlinkSync(repoPath(), `${this.#home.path}/btc`);
    this.#install("bitcoind", [nodeProgram(node)!]);
    this.#install("bitcoin-cli", [nodeProgram(node, "bitcoin-cli")!]);
  }

  /** Puts `btc` on PATH, for a page that takes that as done. */
  installBtc(): void {
    this.#install("btc", btcCommand());
  }

  /**
   * Takes every step of `markdown` in order. `changes` swaps texts of the page for the test's own,
   * such as a fixed port for a free one. Each must occur, so that a page cannot outgrow its test.
   */
  async follow(markdown: string, changes: Record<string, string | number> = {}): Promise<void> {
    for (const [from, to] of Object.entries(changes)) {
      assert.ok(markdown.includes(from), `The page no longer has "${from}"`);
      markdown = markdown.replaceAll(from, `${to}`);
    }
    for (const { info, text, file } of blocksOf(markdown)) {
      const shown = text.trimEnd().split("\n");
      if (file !== undefined) this.save(file, text);
      else if (info === "console") await this.useFirstTerminal(shown);
      else if (info === "console second-terminal") await this.useSecondTerminal(shown);
    }
  }

  /** Runs the lines of a `console` block. */
  async useFirstTerminal(shown: string[]): Promise<void> {
    assert.ok(shown[0].startsWith(PROMPT), `Output without a command: ${shown[0]}`);
    const steps: { command: string; expected: string[] }[] = [];
    for (const line of shown) {
      if (line.startsWith(PROMPT)) steps.push({ command: line.slice(PROMPT.length), expected: [] });
      else steps.at(-1)!.expected.push(line);
    }
    for (const { command, expected } of steps) {
      const options = { cwd: this.folder, env: this.env };
      const output = await succeed(["bash", "-eo", "pipefail", "-c", command], options);
      assert.match(output, patternOf(expected), `${command} printed:\n${output}`);
      this.history.push({ command, output });
    }
  }

  /** Runs the lines of a `console second-terminal` block. */
  async useSecondTerminal(shown: string[]): Promise<void> {
    for (const line of shown) {
      if (line.startsWith(PROMPT)) {
        assert.equal(this.#running, undefined, "The second terminal is busy");
        const command = ["bash", "-c", `exec ${line.slice(PROMPT.length)}`];
        this.#running = new RunningCommand(start(command, { cwd: this.folder, env: this.env }));
      } else if (line === "^C") {
        await this.#running!.stop("SIGINT");
        this.#running = undefined;
      } else {
        await this.#running!.expect(line);
      }
    }
  }

  save(file: string, text: string): void {
    Deno.mkdirSync(dirname(`${this.folder}/${file}`), { recursive: true });
    Deno.writeTextFileSync(`${this.folder}/${file}`, text);
  }

  /** What each command that contains `text` has printed. */
  outputsOf(text: string): string[] {
    return this.history.filter(({ command }) => command.includes(text)).map(({ output }) => output);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#running?.stop("SIGKILL");
    const subfolders = [...Deno.readDirSync(this.folder)].map(({ name }) => name);
    for (const datadir of [".", ...subfolders]) this.#killNodeOf(`${this.folder}/${datadir}`);
    // A node that has just been killed may still finish making a file.
    rmSync(this.#home.path, { recursive: true, maxRetries: 10 });
  }

  #install(name: string, command: string[]): void {
    const script = `#!/bin/sh\nexec ${command.join(" ")} "$@"`;
    Deno.writeTextFileSync(`${this.#home.path}/bin/${name}`, script, { mode: 0o755 });
  }

  /** Ends a node that the page has started in the background, unless it has stopped. */
  #killNodeOf(datadir: string): void {
    const pidFile = `${datadir}/regtest/bitcoind.pid`;
    if (!exists(pidFile)) return;
    try {
      const pid = Number(Deno.readTextFileSync(pidFile));
      if (pid > 0) Deno.kill(pid, "SIGKILL");
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    }
  }
}
