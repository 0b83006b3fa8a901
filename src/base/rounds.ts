// Node accepts one connection in each round of its event loop. While rounds are long, a new connection can wait for
// seconds behind one tenant's crowd of them. So work that can wait lets short rounds go first while connections come.

/** It bounds how far a flood of connections can put that work off. */
const MAX_SHORT_ROUNDS = 32;

let accepted = 0;

export function noteAcceptedConnection(): void {
  accepted++;
}

/** Like `setImmediate`, but it passes over rounds that have accepted a connection. */
export function inNextRound(task: () => void, shortRounds = 0): void {
  const acceptedBefore = accepted;
  setImmediate(() => {
    if (accepted > acceptedBefore && shortRounds < MAX_SHORT_ROUNDS) inNextRound(task, shortRounds + 1);
    else task();
  });
}
