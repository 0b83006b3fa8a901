import { createContext, useContext } from "react";

/** What the viewer may do. Pages hide what would be refused; the server alone enforces it. */
export interface Abilities {
  isPortal: boolean;
  mayManage: boolean;
  mayPublish: boolean;
  mayAdminister: boolean;
  isOwner: boolean;
  /** Events, deliveries and analytics are then the test ones. Configuration is the same in both modes. */
  isTestMode: boolean;
}

export const NO_ABILITIES: Abilities = {
  isPortal: false,
  mayManage: false,
  mayPublish: false,
  mayAdminister: false,
  isOwner: false,
  isTestMode: false,
};

export const AbilitiesContext = createContext(NO_ABILITIES);
export const useAbilities = (): Abilities => useContext(AbilitiesContext);
