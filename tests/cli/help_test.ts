import assert from "node:assert/strict";
import manifest from "../../deno.json" with { type: "json" };
import { GROUPS } from "../../lib/cli/groups.ts";
import { btc, btcCommand, run } from "../support/cli.ts";
import { tempDir, testWith } from "../support/needs.ts";
import { testOnNodes } from "../support/nodes.ts";

testWith(
  "permissions",
  "every command has help with examples, and no colour in a pipe",
  async () => {
    const commands = (await Promise.all(Object.values(GROUPS).map(({ load }) => load()))).flatMap((
      { commands },
    ) => commands);
    for (const { name, examples } of [...commands, { name: "", examples: ["btc codegen all"] }]) {
      const { code, stdout } = await btc([...name.split(" ").filter(Boolean), "--help"], {
        env: { NO_COLOR: "" },
      });
      assert.deepEqual([code, stdout.includes(examples[0]), stdout.includes("\x1b")], [
        0,
        true,
        false,
      ], name);
    }
    assert.equal((await btc(["--version"])).stdout, `${manifest.version}\n`);
  },
);

testWith("permissions", "bad usage exits with 2, and shows no password", async () => {
  for (
    const args of [[], ["nope"], ["watch"], ["codegen"], ["watch", "tips", "-rpcpasword=s3cret"], [
      "completions",
      "csh",
    ], ["ipc", "call", "Mining.nope"]]
  ) {
    const { code, stdout, stderr } = await btc(args);
    assert.deepEqual([code, stdout, /s3cret| {4}at /.test(stderr), stderr !== ""], [
      2,
      "",
      false,
      true,
    ], `${args}`);
  }
});

testWith("capnp", "capnp gen looks in the folder of each --include", async () => {
  using dir = tempDir();
  const files = {
    "a/first.capnp": "@0xd4a3f1b2c5e60001; struct First {}",
    "b/second.capnp": "@0xd4a3f1b2c5e60002; struct Second {}",
    "both.capnp": `@0xd4a3f1b2c5e60003;
      struct Both { a @0 :import "/first.capnp".First; b @1 :import "/second.capnp".Second; }`,
  };
  for (const folder of ["a", "b"]) Deno.mkdirSync(`${dir.path}/${folder}`);
  for (const [path, text] of Object.entries(files)) {
    Deno.writeTextFileSync(`${dir.path}/${path}`, text);
  }
  const args = ["capnp", "gen", "both.capnp", "--include", "a", "--include", "b"];
  const outcome = await btc(args, { cwd: dir.path });
  assert.deepEqual(outcome, { code: 0, stdout: "output/both.ts\n", stderr: "" });
});

/** Runs a shell command on a terminal, and gives what the terminal showed. */
const onTerminal = async (command: string, options: Parameters<typeof run>[1] = {}) =>
  (await run(["script", "-qec", command, "/dev/null"], options)).stdout;

testWith("shells", "a terminal gets colour, unless NO_COLOR is set", async () => {
  for (const [setting, hasColour] of [["-u NO_COLOR", true], ["NO_COLOR=1", false]] as const) {
    const shown = await onTerminal(`env ${setting} ${btcCommand().join(" ")} spec diff 30 31`);
    assert.equal(shown.includes("\x1b[31m[breaking]"), hasColour);
  }
});

const TYPED = [
  ["btc call -regtest getblockco", "getblockcount"],
  ["btc call --ipc x.sock -named getblock verbosi", "verbosity="],
  ["btc watch ad", "address"],
  ["btc watch tips --cou", "--count"],
];

testWith(
  "shells",
  "bash, zsh and fish complete methods, named parameters, commands and flags",
  async () => {
    using dir = tempDir();
    const options = { cwd: dir.path, env: { HOME: dir.path, TERM: "dumb" } };
    for (const shell of ["bash", "zsh", "fish"]) {
      Deno.writeTextFileSync(
        `${dir.path}/${shell}`,
        (await btc(["completions", shell])).stdout,
      );
    }
    // zpty types into a real interactive shell, whose own `btc` prints the completed line.
    const typeInto = async (shell: string, setup: string, typed: string) =>
      (await run([
        "zsh",
        "-fc",
        `zmodload zsh/zpty; zpty s "${shell}"
      zpty -w s '${setup}; btc() { echo "<$*>"; exit; }; echo REA"DY"'; zpty -r s out '*READY*'
      zpty -w s $'${typed}\\t'; zpty -r s out '*<*>*'; echo $out`,
      ], options)).stdout;
    for (const [typed, word] of TYPED) {
      const completed = `<${typed.slice(4).replace(/\S+$/, word)}>`;
      assert.ok(
        (await typeInto("bash --norc -i", "source ./bash", typed)).includes(completed),
        `bash: ${typed}`,
      );
      assert.ok(
        (await typeInto("zsh -fi", "autoload -U compinit; compinit -uD; source ./zsh", typed))
          .includes(completed),
        `zsh: ${typed}`,
      );
      const { stdout } = await run([
        "fish",
        "--no-config",
        "-c",
        `source ./fish; complete -C '${typed}'`,
      ], options);
      assert.equal(stdout.split("\n")[0], word);
    }
  },
);

testOnNodes(
  ["knots"],
  "a terminal gets a progress bar, escaped results, and no echo of a password",
  async (regtest) => {
    await regtest.mine(300);
    const line = (...args: string[]) =>
      [...btcCommand(), args[0], ...args.slice(1, -1), ...regtest.flags, args.at(-1)].join(" ");
    assert.match(
      await onTerminal(line("watch", "blocks", "--from=0", "--count=300", ">/dev/null")),
      /░ \d+ of 300/,
    );
    assert.match(
      await onTerminal(line("call", "help $(printf '\\033[2J')")),
      /unknown command: \\u001b\[2J/,
    );
    const typing = `zmodload zsh/zpty; zpty s '${line("call", "-stdinrpcpass", "getblockcount")}'
    zpty -r s out '*password> '; zpty -w s s3cret; zpty -r s`;
    assert.equal(
      (await run(["zsh", "-fc", typing])).stdout.trim().replace(/.*?:/, ""),
      ` The server at 127.0.0.1:${regtest.port} answered HTTP 401: wrong user or password`,
    );
  },
  { needs: ["shells"] },
);
