import { WordSplitter } from "../../lib/cli/call/words.ts";

/** The words of one line, as `--batch` reads it. */
export function splitWords(line: string) {
  const splitter = new WordSplitter();
  splitter.add(line);
  const words = splitter.finish();
  if (words instanceof Error) throw words;
  return words;
}
