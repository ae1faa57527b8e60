//! Shares a hunt's runs out among the strategies, by what each has found.
//!
//! In a round, each strategy has one turn. A run that shows something new earns its strategy extra
//! turns, of which a few are paid at the end of each round. So none ever waits long, and the shares
//! are equal again once there is no news.

/// How many extra turns a run with news earns, and how many a strategy can save up.
const REWARD: u32 = 2;
const MOST_SAVED: u32 = 8;
/// How many extra turns a round has at most.
const MOST_EXTRAS: usize = 3;

/// Strategies go by their position in a round.
#[derive(Clone)]
pub(in crate::search) struct Rota {
    accounts: Vec<Account>,
    /// How many turns this round has had.
    position: usize,
}

#[derive(Clone, Default)]
struct Account {
    turns: u64,
    credit: u32,
}

/// One turn of one strategy.
#[derive(Clone, Copy)]
pub(in crate::search) struct Ticket {
    pub strategy: usize,
    /// Tells it from all others. It does not depend on the turns of other strategies, so a run that
    /// was started early is still wanted when one of those gets an extra turn.
    pub number: u64,
}

impl Rota {
    pub fn new(strategies: usize) -> Rota {
        Rota { accounts: vec![Account::default(); strategies], position: 0 }
    }

    /// A run of this `strategy` has shown something new.
    pub fn reward(&mut self, strategy: usize) {
        let credit = &mut self.accounts[strategy].credit;
        *credit = MOST_SAVED.min(*credit + REWARD);
    }

    pub fn next(&mut self) -> Ticket {
        let count = self.accounts.len();
        let is_extra = (count..count + MOST_EXTRAS).contains(&self.position);
        let richest = (0..count).max_by_key(|&it| self.accounts[it].credit);
        let strategy = match richest.filter(|&it| is_extra && self.accounts[it].credit > 0) {
            Some(richest) => {
                self.accounts[richest].credit -= 1;
                richest
            }
            None if self.position < count => self.position,
            None => {
                self.position = 0;
                0
            }
        };
        let turns = &mut self.accounts[strategy].turns;
        let number = *turns * count as u64 + strategy as u64;
        (*turns, self.position) = (*turns + 1, self.position + 1);
        Ticket { strategy, number }
    }

    /// The turns that follow if there is no more news.
    pub fn upcoming(&self) -> impl Iterator<Item = Ticket> + use<> {
        let mut rota = self.clone();
        std::iter::repeat_with(move || rota.next())
    }
}

#[cfg(test)]
mod tests {
    use super::Rota;

    #[test]
    fn news_earns_extra_turns_and_starves_nobody() {
        let mut rota = Rota::new(3);
        (0..2).for_each(|_| rota.reward(1));
        let order = Vec::from_iter(rota.upcoming().take(16).map(|ticket| ticket.strategy));
        assert_eq!(order, [0, 1, 2, 1, 1, 1, 0, 1, 2, 1, 0, 1, 2, 0, 1, 2]);
    }
}
