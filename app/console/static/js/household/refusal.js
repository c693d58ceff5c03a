// Why a household's own vehicles cannot serve, with the rental that could.

import { note } from "../core/dom.js";
import { plainWords, problemNote } from "../core/problems.js";
import { runsScheme, state } from "../core/state.js";
import { offerCard } from "../rentals/booking.js";

export function explainRefusal(error, dialog) {
  // An operator's booking would not be the household's.
  if (!error.offer || runsScheme()) return problemNote(error);
  const onBooked = () => {
    dialog.close();
    state.set({ tab: "Rentals" });
  };
  return [
    note("warn", plainWords(error)),
    offerCard("You can rent a vehicle instead", error.offer, error.offer.request, onBooked),
  ];
}
