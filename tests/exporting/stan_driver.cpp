// Answers each line of numbers with a line: a value and its gradient, or "rejected".
//   i a b ...            the i-th function of `evaluate` at (a, b, ...)
//   0 i a b ...          a draw from the i-th function of `draw_rng`
//   -1 N times events u  the model's log density at the unconstrained u, and then its parameters
#include "program.hpp"
#include <stan/io/array_var_context.hpp>
#include <stan/services/util/create_rng.hpp>
#include <iostream>
#include <sstream>

using stan::math::var;
using Numbers = std::vector<double>;
namespace program = program_model_namespace;

Numbers with_gradient(var value, const std::vector<var>& arguments) {
  value.grad();
  Numbers found{value.val()};
  for (const var& argument : arguments) found.push_back(argument.adj());
  return found;
}

Numbers answer(int which, Numbers given) {
  static auto rng = stan::services::util::create_rng(1, 1);
  if (which > 0) {
    std::vector<var> arguments(given.begin(), given.end());
    return with_gradient(program::evaluate(which, arguments, &std::cerr), arguments);
  }
  size_t count = given[0];
  auto rest = given.begin() + 1;
  if (which == 0) return {program::draw_rng(int(count), Numbers(rest, given.end()), rng, &std::cerr)};
  std::vector<int> whole(given.begin(), rest), none;
  whole.insert(whole.end(), rest + count, rest + 2 * count);
  using Sizes = std::vector<std::vector<size_t>>;
  stan::io::array_var_context data({"time"}, Numbers(rest, rest + count), Sizes{{count}},
                                   {"N", "event"}, whole, Sizes{{}, {count}});
  stan_model model(data, 0, &std::cerr);
  Numbers u(rest + 2 * count, given.end()), drawn;
  std::vector<var> arguments(u.begin(), u.end());
  Numbers found = with_gradient(model.log_prob<false, false>(arguments, none), arguments);
  model.write_array(rng, u, none, drawn);
  found.insert(found.end(), drawn.begin(), drawn.end());
  return found;
}

int main() {
  stan::math::ChainableStack tape;
  std::cout.precision(17);
  for (std::string line, word; std::getline(std::cin, line); stan::math::recover_memory()) {
    Numbers given;
    for (std::istringstream words(line); words >> word;) given.push_back(atof(word.c_str()));
    try {
      for (double found : answer(given[0], Numbers(given.begin() + 1, given.end())))
        std::cout << found << " ";
    } catch (const std::domain_error&) {
      std::cout << "rejected";
    }
    std::cout << std::endl;
  }
}
