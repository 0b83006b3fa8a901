// How workers even out their load, which is the attempts that each has lately begun.

/** A worker may be this much busier than the mean. */
const TOLERANCE = 1.15;
/** Less than this is no load worth moving. */
const LEAST_LOAD = 20;

const meanOf = (own: number, others: number[]): number =>
  others.reduce((sum, load) => sum + load, own) / (others.length + 1);

export const isOverloaded = (own: number, others: number[]): boolean =>
  own >= LEAST_LOAD && own > meanOf(own, others) * TOLERANCE;

/** The lanes to hand back, busiest first. None is chosen that would leave the idlest worker as busy as this one was. */
export function lanesToShed<Lane extends { load: number }>(lanes: Lane[], others: number[]): Lane[] {
  const own = lanes.reduce((sum, { load }) => sum + load, 0);
  if (!isOverloaded(own, others)) return [];
  let surplus = own - meanOf(own, others);
  const room = own - Math.min(...others);
  return lanes
    .filter(({ load }) => load > 0 && load <= room * 0.75)
    .sort((a, b) => b.load - a.load)
    .filter(({ load }) => {
      const evensOut = load < 1.8 * surplus;
      if (evensOut) surplus -= load;
      return evensOut;
    });
}
