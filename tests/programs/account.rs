#[rdbg::trace]
mod bank {
    use std::sync::Mutex;

    struct Account {
        balance: Mutex<i32>,
    }

    fn fee(amount: i32) -> i32 {
        let tenth = amount / 10;
        tenth + 1
    }

    fn withdraw(account: &Account, amount: i32) {
        let charge = fee(amount);
        *account.balance.lock().unwrap() -= amount + charge;
    }

    pub fn run() {
        let first = Account { balance: Mutex::new(100) };
        let second = Account { balance: Mutex::new(50) };
        let mut rounds = 0;
        for amount in [10, 20, 30] {
            withdraw(&first, amount);
            rounds += 1;
        }
        withdraw(&second, rounds);
    }
}

fn main() {
    bank::run();
}
