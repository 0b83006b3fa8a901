import fc from "fast-check";
import { expect, test } from "vitest";
import { candidatesAt, candidatesFor } from "../../src/config/match.js";
import { ProjectConfig } from "../../src/config/project-config.js";

// Few words, which run into each other when they are joined carelessly.
const word = fc.constantFrom("a", "1 a", "aa");
const value = fc.constantFrom("", "a", "aa");
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const pairs = (values, minLength) =>
  fc.uniqueArray(fc.record({ name: word, value: values }), { selector: ({ name }) => name, minLength });

const ENDPOINTS = [undefined, "app_1", "app_2"].map((application, n) => ({ _id: `ep_${n}`, application }));
const subscriptions = fc.array(
  fc.record({
    owner: fc.constantFrom(...ENDPOINTS),
    eventType: fc.constantFrom("*", "a", "a.*", "a.b", "a.b.*"),
    channel: maybe(word),
    labelFilters: maybe(pairs(fc.oneof(value, fc.array(value, { minLength: 1, maxLength: 3 })), 1)),
    matchesAnyLabel: maybe(fc.constant(true)),
    isEnabled: fc.constantFrom(true, true, false),
  }),
  { minLength: 30, maxLength: 60 },
);
const events = fc.array(
  fc.record({
    type: maybe(fc.constantFrom("a", "a.b", "a.b.c", "ab.c")),
    channel: maybe(word),
    labels: pairs(value, 0),
    application: maybe(fc.constant("app_1")),
    broadcast: maybe(fc.constant(true)),
  }),
  { minLength: 10 },
);

function wants({ isEnabled, application, eventType, channel, labelFilters, matchesAnyLabel }, event) {
  const labels = new Map(event.labels.map(({ name, value }) => [name, value]));
  const held = labelFilters?.map(({ name, value }) => [value].flat().includes(labels.get(name))) ?? [true];
  return (
    isEnabled &&
    (event.broadcast || application === event.application) &&
    (eventType.endsWith("*") ? (event.type ?? "").startsWith(eventType.slice(0, -1)) : eventType === event.type) &&
    (channel === undefined || channel === event.channel) &&
    (matchesAnyLabel ? held.includes(true) : !held.includes(false))
  );
}

/** Text that sorts as the docs say that subscriptions win. */
const rankOf = ({ _id, eventType, channel, labelFilters }) =>
  `${eventType.endsWith("*") ? 9 - eventType.length : 0}${channel ? 0 : 1}${labelFilters ? 0 : 1}${_id}`;

test("the index finds what a scan finds, in the order of precedence, also after its subscriptions were replaced", () => {
  let matches = 0;
  const property = fc.property(subscriptions, subscriptions, events, (before, after, published) => {
    const config = new ProjectConfig({});
    const changed = {
      endpoint: ENDPOINTS.map(({ _id }) => _id),
      application: [],
      eventType: [],
      transform: [],
      hook: [],
    };
    for (const [round, generated] of [before, after].entries()) {
      const docs = generated.map(({ owner, ...fields }, n) => ({
        ...{ _id: `sub_${round}_${n}`, endpoint: owner._id, application: owner.application },
        ...fields,
      }));
      const rest = {
        project: {},
        applications: [{ _id: "app_1" }, { _id: "app_2" }],
        eventTypes: [],
        transforms: [],
        hooks: [],
      };
      config.update(changed, { ...rest, endpoints: ENDPOINTS, subscriptions: docs });
      for (const event of published) {
        const found = [...candidatesFor(event, config).values()].flat().map(({ _id }) => _id);
        const scanned = docs.filter((doc) => wants(doc, event)).map(({ _id }) => _id);
        expect(found.sort()).toEqual(scanned.sort());
        matches += found.length;
        for (const { _id } of ENDPOINTS) {
          const own = docs.filter((doc) => doc.endpoint === _id && wants(doc, event));
          const ranked = own.length > 0 ? own.sort((a, b) => (rankOf(a) < rankOf(b) ? -1 : 1)) : undefined;
          expect([candidatesFor(event, config).get(_id), candidatesAt(_id, event, config)]).toEqual([ranked, ranked]);
        }
      }
    }
  });
  fc.assert(property, { seed: 5, numRuns: 100 });
  expect(matches).toBeGreaterThan(1000);
});
