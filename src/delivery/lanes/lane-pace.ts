import { clock } from "../../base/clock.js";
import { HOUR_MS } from "../../base/limits.js";
import type { ApplicationDoc } from "../../model/application.js";
import type { SendSettings } from "../../model/endpoint.js";
import type { RateCounters, RateWindow } from "../../queue/rate-counters.js";

/** A timer that fires late may be made up for by this much, and no more, so that there is never a burst. */
const CATCH_UP_MS = 15;
/** A permit counts from when it was granted, so it must be used soon after. */
const PERMIT_LIFE_MS = 100;
/** An application's lanes ask in a random order, so that none always comes last. */
const ASK_JITTER_MS = 10;

function windowsOf(application: ApplicationDoc | undefined): RateWindow[] {
  if (!application) return [];
  const { rateLimitPerSecond: second = 0, rateLimitPerMinute: minute = 0, rateLimitPerHour: hour = 0 } = application;
  return [
    { limit: second, ms: 1000 },
    { limit: minute, ms: 60_000 },
    { limit: hour, ms: HOUR_MS },
  ].filter(({ limit }) => limit > 0);
}

export const isRateLimited = (settings: SendSettings | undefined, application: ApplicationDoc | undefined): boolean =>
  Boolean(settings?.rateLimitPerSecond) || windowsOf(application).length > 0;

/**
 * Holds a lane to its rate limits. The endpoint's is kept here, by spacing attempts evenly: one process serves the
 * lane, and does not hand it over before `nextSendAt`. The application's are counted in Redis.
 */
export class LanePace {
  nextSendAt = 0;
  private application?: ApplicationDoc;
  private windows: RateWindow[] = [];
  private intervalMs = 0;
  private permits = 0;
  private grantedAt = 0;
  private permitsEnd = 0;
  private askAt = 0;

  constructor(private readonly counters: RateCounters) {}

  follow(settings: SendSettings | undefined, application: ApplicationDoc | undefined): void {
    this.intervalMs = settings?.rateLimitPerSecond ? 1000 / settings.rateLimitPerSecond : 0;
    if (application === this.application) return;
    this.application = application;
    this.windows = windowsOf(application);
    this.askAt = 0;
  }

  allows(): boolean {
    const now = clock.now();
    return now >= this.nextSendAt && !this.needsPermit(now);
  }

  spend(): void {
    this.permits--;
    if (this.intervalMs > 0) this.nextSendAt = Math.max(this.nextSendAt, clock.now() - CATCH_UP_MS) + this.intervalMs;
  }

  /** When to try again, after `allows` has said no. */
  get retryAt(): number {
    return Math.max(this.nextSendAt, this.needsPermit(clock.now()) ? this.askAt : 0);
  }

  async askIfNeeded(attempts: number): Promise<void> {
    if (!this.application || !this.needsPermit(clock.now())) return;
    const wanted = this.intervalMs > 0 ? Math.min(attempts, Math.ceil(CATCH_UP_MS / this.intervalMs)) : attempts;
    const { granted, waitMs, at } = await this.trade(this.application, wanted);
    this.grantedAt = at;
    this.permits = granted;
    this.permitsEnd = clock.now() + PERMIT_LIFE_MS;
    this.askAt = granted > 0 ? 0 : clock.now() + waitMs + Math.random() * ASK_JITTER_MS;
  }

  /** Unused permits would otherwise count against the application for as long as an hour. */
  async giveBackPermits(): Promise<void> {
    if (this.application && this.permits > 0) await this.trade(this.application, 0).catch(() => {});
  }

  private trade(application: ApplicationDoc, wanted: number): ReturnType<RateCounters["permits"]> {
    const unused = { granted: Math.max(0, this.permits), at: this.grantedAt };
    this.permits = 0;
    return this.counters.permits(application._id, wanted, this.windows, unused);
  }

  private needsPermit(now: number): boolean {
    return this.windows.length > 0 && (this.permits <= 0 || now > this.permitsEnd);
  }
}
