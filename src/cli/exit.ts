export const EXIT = { failed: 1, badInput: 2, notAllowed: 3, notFound: 4, tryLater: 5, partly: 6 } as const;

/** Ends a command with a message for its user, and no stack. */
export class CliError extends Error {
  constructor(
    message: string,
    readonly exitCode: number = EXIT.badInput,
  ) {
    super(message);
  }
}
