// Rows that a publisher in the same process hands to their lane, which spares it a read of its due rows.
// That saves a fan-out 14 % of Node's time, and other traffic 4 to 9 %.

import type { LaneCommand, OfferedRows } from "./lane-protocol.js";
import { hasRoomForOutcomes, MAX_READ, takeDueRows } from "./lane-reading.js";
import { type LaneState, NEVER } from "./lane-state.js";

/** A lane that is further behind leaves its rows to the store. */
const MAX_WAITING = 1024;

/** Keeps the rows until the lane's use of the store has ended. Returns false if there is no room. */
export function keepOffer(lane: LaneState, offer: OfferedRows): boolean {
  const { offered } = lane;
  if (lane.rows.waitingCount + (offered?.rows.length ?? 0) + offer.rows.length > MAX_WAITING) return false;
  lane.offered = offered
    ? {
        rows: offered.rows.concat(offer.rows),
        due: Math.min(offered.due, offer.due),
        at: Math.min(offered.at, offer.at),
        lastWithdrawal: Math.min(offered.lastWithdrawal, offer.lastWithdrawal),
      }
    : offer;
  return true;
}

/** Returns whether it has taken the rows. It does so only if a read would find just these, or some of them. */
export function takeOffer(lane: LaneState, offer: OfferedRows, now: number, commands: LaneCommand[]): boolean {
  const { rows } = lane;
  const hasReadAll = lane.unreadFrom === NEVER && lane.nextDue > now && !lane.unknown.rules && !lane.unknown.background;
  // A read that overlapped the write may have found some of them, and they may have been sent since.
  const areNews = offer.rows.every((row) => !rows.mayHaveHad(row));
  // Each row of a line leads to a read of several.
  const hasRoom = hasRoomForOutcomes(lane) && offer.rows.filter(({ line }) => line).length <= MAX_READ;
  if (lane.mode !== "closed" || !hasReadAll || !areNews || !hasRoom) return false;

  const older = rows.waitingCount > 0 ? lane.oldestRead : { at: NEVER, lastWithdrawal: NEVER };
  lane.oldestRead = {
    at: Math.min(older.at, offer.at),
    lastWithdrawal: Math.min(older.lastWithdrawal, offer.lastWithdrawal),
  };
  lane.readSize = Math.min(MAX_READ, Math.max(lane.readSize, rows.readyCount + offer.rows.length));
  rows.beginRead();
  takeDueRows(lane, offer.rows, now, now, commands);
  return true;
}
